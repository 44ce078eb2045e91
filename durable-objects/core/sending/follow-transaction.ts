import type { Base64EncodedWireTransaction, Signature } from '@solana/kit';
import type { Chain, ConfirmedTransaction, SendReply } from '../../../program/chain/chain.ts';
import { logError } from '../../../schema/log.ts';
import { sleep } from '../../../schema/time.ts';

export type SignedTransaction = {
  signature: Signature;
  wire: Base64EncodedWireTransaction;
  lastValidBlockHeight: bigint;
};

/** `confirmed` has no `transaction` if the node knows its status but keeps no record of it. */
export type Fate =
  | { status: 'confirmed'; transaction: ConfirmedTransaction | null }
  | { status: 'failed'; err: unknown }
  | { status: 'expired' };

const RESEND_MS = 1000;
const SHORTEST_POLL_MS = 15;
const LONGEST_POLL_MS = 500;
const PREFLIGHT_ATTEMPTS = 5;
const SAMPLES = 8;

/** For this isolate's latest transactions, how long each was certainly still unconfirmed. */
const unconfirmedMs: number[] = [];

/** Sends once with a simulation. Until a copy may be out, a refusal is final and costs nothing. */
async function firstSend(chain: Chain, wire: Base64EncodedWireTransaction): Promise<SendReply> {
  try {
    for (let attempt = 1; ; attempt++) {
      const reply = await chain.send(wire, true);
      if (reply.status !== 'behind' || attempt === PREFLIGHT_ATTEMPTS) return reply;
      await sleep(50 * attempt);
    }
  } catch (error) {
    logError('send_failed', error);
    return { status: 'unknown' };
  }
}

function fateOf(transaction: ConfirmedTransaction): Fate {
  return transaction.err ? { status: 'failed', err: transaction.err } : { status: 'confirmed', transaction };
}

/** Asks for the signature's status, and resends if the transaction can still land. */
async function check(
  chain: Chain,
  { signature, wire, lastValidBlockHeight }: SignedTransaction,
): Promise<Fate | undefined> {
  const expirySlot = await chain.slotPastExpiry(lastValidBlockHeight);
  const { context, value } = await chain.rpc
    .getSignatureStatuses([signature], { searchTransactionHistory: expirySlot !== undefined })
    .send();
  const [status] = value;
  if (status && status.confirmationStatus !== 'processed') {
    chain.saw(status.slot);
    return status.err
      ? { status: 'failed', err: status.err }
      : { status: 'confirmed', transaction: await chain.transaction(signature) };
  }
  if (expirySlot === undefined) {
    // No simulation: one that would now fail is better landed as a failure than left to expire.
    await chain.send(wire, false);
    return undefined;
  }
  return !status && context.slot >= expirySlot ? { status: 'expired' } : undefined;
}

/**
 * Sends the same bytes until they confirm, fail or provably cannot land. It outlasts any RPC outage and never
 * throws. `isNew` says that no copy has been sent before.
 */
export async function followTransaction(
  chain: Chain,
  signed: SignedTransaction,
  isNew: boolean,
): Promise<Fate> {
  const sentAt = Date.now();
  const reply = isNew ? await firstSend(chain, signed.wire) : undefined;
  if (reply?.status === 'refused') return { status: 'failed', err: reply.err };

  const taken = reply?.status === 'taken';
  // Polling starts when the quickest recent transaction confirmed, which saves most calls and no time.
  const pollFrom = sentAt + (taken && unconfirmedMs.length > 0 ? Math.min(...unconfirmedMs, RESEND_MS) : 0);
  if (pollFrom > Date.now()) await sleep(pollFrom - Date.now());
  let missedAfterMs = (pollFrom - sentAt) * 0.9;
  let checkAt = taken ? sentAt + RESEND_MS : 0;
  for (;;) {
    try {
      const askedAt = Date.now();
      const transaction = await chain.transaction(signed.signature);
      if (transaction) {
        if (taken && unconfirmedMs.push(missedAfterMs) > SAMPLES) unconfirmedMs.shift();
        return fateOf(transaction);
      }
      missedAfterMs = askedAt - sentAt;
    } catch (error) {
      logError('poll_failed', error);
    }
    try {
      if (Date.now() >= checkAt) {
        checkAt = Date.now() + RESEND_MS;
        const fate = await check(chain, signed);
        if (fate) return fate;
      }
    } catch (error) {
      logError('resend_failed', error);
    }
    await sleep(Math.min(Math.max((Date.now() - pollFrom) / 4, SHORTEST_POLL_MS), LONGEST_POLL_MS));
  }
}
