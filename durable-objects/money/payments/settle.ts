/** Settling an x402 payment. Running it again for the same operation never charges twice. */

import { type Blockhash, getTransactionDecoder, signTransaction } from '@solana/kit';
import { SettleError, type SettleResponse } from '@x402/core/types';
import { fromBase64 } from '../../../schema/encoding.ts';
import { type Failure, failure } from '../../../schema/errors.ts';
import { logError } from '../../../schema/log.ts';
import { sleep } from '../../../schema/time.ts';
import type { Broker } from '../../core/broker.ts';
import type { JobContext } from '../../core/jobs/job-object.ts';
import { optional } from '../../core/optional.ts';
import { Held } from '../../core/sending/held.ts';
import { findPayment, judgeOutsidePayment } from './find-payment.ts';
import { outsideFacilitator } from './outside-facilitator.ts';
import type { Payment, SolanaTerms, Terms } from './payment.ts';

/** After `unknown`, a Solana payment may still land: `decidePayment` says when that is settled. */
export type Settlement =
  { status: 'paid'; tx: string | null } | { status: 'unpaid' | 'unknown'; failure: Failure };

type Reply = Pick<SettleResponse, 'success' | 'transaction' | 'errorReason'>;

const ARRIVAL_WAIT_MS = 10_000;
const ARRIVAL_POLL_MS = 200;
const WATCH_INTERVAL_MS = 1000;
/** How facilitators say that they have already sent this payment. */
const SENT_BEFORE = /duplicate|pending|already/i;

/** The sender's id for an operation's payment. Its job forgets it when it records what the chain decided. */
export function settlementId(operationId: string): string {
  return `settle:${operationId}`;
}

async function canStillLand({ chain }: Broker, blockhash: Blockhash): Promise<boolean> {
  return (await chain.rpc.isBlockhashValid(blockhash, { ...chain.fresh, commitment: 'processed' }).send())
    .value;
}

/** The payer is waiting for an answer, so this does not wait for the proof that a payment will never land. */
async function settleHere(
  { broker, sender }: JobContext,
  operationId: string,
  terms: Terms,
  solana: SolanaTerms,
): Promise<Settlement> {
  const id = settlementId(operationId);
  const notPaid = (cause: string): Settlement => ({
    status: 'unpaid',
    failure: failure('settlement_failed', undefined, { cause }),
  });
  const isLive = (): Promise<boolean> => canStillLand(broker, solana.blockhash);
  const isResumed = sender.has(id);
  if (!isResumed && !(await isLive())) return notPaid('stale_blockhash');

  const { feePayer } = await broker.keys();
  const payment = getTransactionDecoder().decode(fromBase64(String(terms.payload.payload.transaction)));
  const signed = await signTransaction([feePayer.keyPair], payment as Parameters<typeof signTransaction>[1]);
  const giveUpAt = Date.now() + ARRIVAL_WAIT_MS;
  // After a restart it may have landed long ago, whatever its blockhash says now.
  const isWorthWaiting = async (): Promise<boolean> =>
    Date.now() < giveUpAt && (isResumed || ((await optional('blockhash', isLive())) ?? true));
  const sent = await sender.relay(id, signed, solana.lastValidBlockHeight, isWorthWaiting);
  if (sent)
    return sent.landed
      ? { status: 'paid', tx: sent.signature }
      : notPaid(sent.expired ? 'stale_blockhash' : sent.failure.reason);
  return { status: 'unknown', failure: failure('settlement_unknown') };
}

/** The facilitator's answer, or nothing if it gave none. */
async function askToSettle(
  { settings }: Broker,
  { payload, requirements }: Terms,
): Promise<Reply | undefined> {
  try {
    return await outsideFacilitator(settings).settle(payload, requirements);
  } catch (error) {
    if (error instanceof SettleError)
      return { success: false, transaction: error.transaction, errorReason: error.errorReason };
    logError('facilitator_silent', error);
    return undefined;
  }
}

function refusalIn(reply: Reply | undefined): Failure | undefined {
  if (!reply || reply.success || SENT_BEFORE.test(reply.errorReason ?? '')) return undefined;
  return failure('settlement_failed', undefined, { cause: reply.errorReason?.slice(0, 100) });
}

/** The facilitator's word, either way, is not money: only the chain's is. */
async function settleOutsideOnSolana(
  broker: Broker,
  payment: Payment,
  terms: Terms,
  solana: SolanaTerms,
): Promise<Settlement> {
  const look = async () => (await findPayment(broker.chain, payment, solana)).signature;
  const first = await askToSettle(broker, terms);
  let tx = await look();
  const refusal = tx ? undefined : refusalIn(first ?? (await askToSettle(broker, terms)));
  for (
    const giveUpAt = Date.now() + ARRIVAL_WAIT_MS;
    !tx && !refusal && Date.now() < giveUpAt;
    tx = await look()
  ) {
    await sleep(ARRIVAL_POLL_MS);
  }
  return tx
    ? { status: 'paid', tx }
    : { status: 'unknown', failure: refusal ?? failure('settlement_unknown') };
}

/**
 * The broker reads no EVM chain. Only its own fee is at stake there, so it takes the facilitator's word, and
 * when that is missing it goes ahead: a fee forgone is better than a payer charged for nothing.
 */
async function settleOutsideOnEvm(broker: Broker, terms: Terms, isResumed: boolean): Promise<Settlement> {
  const first = await askToSettle(broker, terms);
  const reply = first ?? (await askToSettle(broker, terms));
  // A spent nonce on the very first try was spent on something else.
  const spentElsewhere = first && !isResumed && !first.success && !/pending/i.test(first.errorReason ?? '');
  const refusal = spentElsewhere
    ? failure('settlement_failed', undefined, { cause: first.errorReason?.slice(0, 100) })
    : refusalIn(reply);
  return refusal
    ? { status: 'unpaid', failure: refusal }
    : { status: 'paid', tx: reply?.transaction || null };
}

/** `isResumed` says that an earlier run for this operation may have got as far as the facilitator. */
export async function settlePayment(
  context: JobContext,
  operationId: string,
  payment: Payment,
  isResumed: boolean,
): Promise<Settlement> {
  const { terms } = payment;
  if (!terms) return { status: 'paid', tx: payment.tx };
  if (!terms.solana) return settleOutsideOnEvm(context.broker, terms, isResumed);
  return terms.outside
    ? settleOutsideOnSolana(context.broker, payment, terms, terms.solana)
    : settleHere(context, operationId, terms, terms.solana);
}

export type Decision = { isPaid: true; tx: string | null } | { isPaid: false };

async function decideOutside(
  { broker: { chain }, sender }: JobContext,
  jobId: string,
  payment: Payment,
  solana: SolanaTerms,
): Promise<Decision | undefined> {
  const finalized = await chain.finalized();
  if (finalized.height <= solana.lastValidBlockHeight) {
    const { signature } = await findPayment(chain, payment, solana);
    return signature ? { isPaid: true, tx: signature } : sleep(WATCH_INTERVAL_MS).then(() => undefined);
  }
  chain.saw(finalized.slot);
  const found = await judgeOutsidePayment(chain, payment, solana);
  if (found !== 'unknown') return found === 'dead' ? { isPaid: false } : { isPaid: true, tx: found };
  const finding = sender.rulings.of(solana.source, jobId);
  if (!finding) throw new Held([solana.source]);
  return finding.ruling === 'dead' ? { isPaid: false } : { isPaid: true, tx: finding.tx ?? null };
}

/** What became of a payment whose settlement was `unknown`. Undefined, after a pause, means ask again. */
export async function decidePayment(
  context: JobContext,
  { jobId, operationId }: { jobId: string; operationId: string },
  payment: Payment,
): Promise<Decision | undefined> {
  const { terms } = payment;
  if (!terms?.solana) return { isPaid: false };
  if (terms.outside) return decideOutside(context, jobId, payment, terms.solana);
  // The sender forgets a payment only when it has failed or provably expired.
  const sent = await context.sender.resume(settlementId(operationId));
  return sent?.landed ? { isPaid: true, tx: sent.signature } : { isPaid: false };
}
