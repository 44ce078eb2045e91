/** Sends signed transactions and finds out what becomes of them. It outlasts any RPC outage, and never throws. */

import type { Base64EncodedWireTransaction, Signature } from '@solana/kit';
import type { Chain, ConfirmedTransaction, SendReply } from '../../../program/chain/chain.ts';
import { judgeLapsed } from '../../../program/chain/verdict.ts';
import { logError } from '../../../schema/log.ts';
import { sleep, within } from '../../../schema/time.ts';
import { Signal } from '../signal.ts';
import { confirmationMs, notePace, quickestMs } from './pace.ts';

export type SignedTransaction = {
  signature: Signature;
  wire: Base64EncodedWireTransaction;
  lastValidBlockHeight: bigint;
};

/** `confirmed` has no `transaction` if the node knows its status but has no record of it yet. */
export type Fate =
  | { status: 'confirmed'; transaction: ConfirmedTransaction | null }
  | { status: 'failed'; err: unknown; logs?: readonly string[] }
  | { status: 'expired' }
  /** It can no longer land, and no node can say whether it did. */
  | { status: 'unknown' };

/** Runs an RPC call when its turn comes. */
export type Turnstile = <T>(call: () => Promise<T>, purpose?: 'poll') => Promise<T>;

const CHECK_MS = 1000;
/** In confirmations. It comes before the earliest replacement, which it may show to be needless. */
const FIRST_CHECK = 1.25;
const SHORTEST_POLL_MS = 15;
const LONGEST_POLL_MS = 500;
const PREFLIGHT_ATTEMPTS = 5;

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

export function fateOfFound(transaction: ConfirmedTransaction): Fate {
  return transaction.err
    ? { status: 'failed', err: transaction.err, logs: transaction.logs }
    : { status: 'confirmed', transaction };
}

/** Follows the versions of one transaction. Only the newest is polled and sent again; one call checks them all. */
export class Pursuit {
  /** Whether a block that is not yet confirmed holds one of them, as of the last check. */
  isProcessed = false;
  readonly #chain: Chain;
  readonly #onFate: (signature: Signature, fate: Fate) => void;
  readonly #turnstile: Turnstile;
  readonly #wake = new Signal();
  /** Those whose first send has not been answered. A second would spoil the proof that a refusal gives. */
  readonly #unanswered = new Set<SignedTransaction>();
  #undecided: SignedTransaction[] = [];
  #checkAt = 0;
  #isChecking = false;

  constructor(
    chain: Chain,
    onFate: (signature: Signature, fate: Fate) => void,
    turnstile: Turnstile = (call) => call(),
  ) {
    this.#chain = chain;
    this.#onFate = onFate;
    this.#turnstile = turnstile;
  }

  /** `isNew` says that no copy has been sent before. */
  add(signed: SignedTransaction, isNew: boolean): void {
    this.#undecided.push(signed);
    if (isNew) this.#unanswered.add(signed);
    this.#checkBy(isNew ? Date.now() + FIRST_CHECK * confirmationMs() : 0);
    void this.#lead(signed, isNew);
    if (!this.#isChecking) void this.#keepChecking();
  }

  stop(): void {
    this.#undecided = [];
    this.#wake.notify();
  }

  #decide(signed: SignedTransaction, fate: Fate): void {
    if (!this.#undecided.includes(signed)) return;
    this.#undecided = this.#undecided.filter((other) => other !== signed);
    this.#wake.notify();
    this.#onFate(signed.signature, fate);
  }

  #checkBy(at: number): void {
    this.#checkAt = this.#isChecking ? Math.min(this.#checkAt, at) : at;
    this.#wake.notify();
  }

  /** Sends the version, and polls for it while it is the newest. The poll brings its logs too. */
  async #lead(signed: SignedTransaction, isNew: boolean): Promise<void> {
    const isPassed = (): boolean => this.#undecided.at(-1) !== signed;
    const sentAt = Date.now();
    const reply = isNew ? await firstSend(this.#chain, signed.wire) : undefined;
    this.#unanswered.delete(signed);
    if (reply?.status === 'refused') return this.#decide(signed, { ...reply, status: 'failed' });
    const isTaken = reply?.status === 'taken';
    if (!isTaken) this.#checkBy(0);

    const pollFrom = sentAt + (isTaken ? quickestMs() : 0);
    if (pollFrom > Date.now()) await this.#wake.until(isPassed, pollFrom - Date.now());
    let missedAfterMs = (pollFrom - sentAt) * 0.9;
    while (!isPassed()) {
      try {
        const askedAt = Date.now();
        const transaction = await this.#turnstile(() => this.#chain.transaction(signed.signature), 'poll');
        if (transaction && isTaken) notePace(missedAfterMs);
        if (transaction) return this.#decide(signed, fateOfFound(transaction));
        missedAfterMs = askedAt - sentAt;
      } catch (error) {
        logError('poll_failed', error);
      }
      const pauseMs = Math.min(Math.max((Date.now() - pollFrom) / 4, SHORTEST_POLL_MS), LONGEST_POLL_MS);
      await this.#wake.until(isPassed, pauseMs);
    }
  }

  async #keepChecking(): Promise<void> {
    this.#isChecking = true;
    while (this.#undecided.length > 0) {
      const checkAt = this.#checkAt;
      if (checkAt > Date.now()) {
        await this.#wake.until(
          () => this.#undecided.length === 0 || this.#checkAt < checkAt,
          checkAt - Date.now(),
        );
        continue;
      }
      this.#checkAt = Date.now() + CHECK_MS;
      this.isProcessed = false;
      await this.#turnstile(() => this.#check()).catch((error: unknown) => logError('check_failed', error));
    }
    this.#isChecking = false;
  }

  /** Asks for the statuses, sends the newest again, and has those with no status judged once they have lapsed. */
  async #check(): Promise<void> {
    const asked = this.#undecided;
    if (asked.length === 0) return;
    const { value } = await this.#chain.rpc
      .getSignatureStatuses(asked.map(({ signature }) => signature))
      .send();
    for (const [index, signed] of asked.entries()) {
      const status = value[index];
      if (status?.confirmationStatus === 'processed') this.isProcessed ||= !status.err;
      else if (status) await this.#decideLanded(signed, status);
    }
    const unseen = asked.filter((_signed, index) => !value[index]);
    const newest = this.#undecided.at(-1);
    if (!newest || unseen.length === 0) return;
    if (unseen.includes(newest) && !this.#unanswered.has(newest)) {
      // No simulation: one that would now fail is better landed as a failure than left to expire.
      this.#chain.send(newest.wire, false).catch((error: unknown) => logError('resend_failed', error));
    }
    const finalized = await this.#chain.finalized();
    const lapsed = unseen.filter(({ lastValidBlockHeight }) => finalized.height > lastValidBlockHeight);
    if (lapsed.length === 0) return;
    this.#chain.saw(finalized.slot);
    const verdicts = await judgeLapsed(this.#chain, lapsed, finalized.slot);
    for (const [index, signed] of lapsed.entries()) {
      const verdict = verdicts[index];
      if (verdict?.is === 'landed') await this.#decideLanded(signed, verdict);
      else if (verdict?.is === 'dead') this.#decide(signed, { status: 'expired' });
      else if (verdict?.is === 'unknown') this.#decide(signed, { status: 'unknown' });
    }
  }

  async #decideLanded(
    signed: SignedTransaction,
    { slot, err }: { slot: bigint; err: unknown },
  ): Promise<void> {
    this.#chain.saw(slot);
    this.#decide(signed, err ? { status: 'failed', err } : await this.#confirmed(signed));
  }

  /** A node's index of transactions may trail its statuses, or be down by itself. */
  async #confirmed({ signature }: SignedTransaction): Promise<Fate> {
    const asked = this.#chain
      .transactionAnywhere(signature)
      .catch((error: unknown) => logError('poll_failed', error));
    return { status: 'confirmed', transaction: (await within(CHECK_MS, asked)) ?? null };
  }
}

/** What becomes of one transaction that has not been sent before, or undefined if that takes over `timeoutMs`. */
export async function sendAndFollow(
  chain: Chain,
  signed: SignedTransaction,
  timeoutMs: number,
): Promise<Fate | undefined> {
  const { promise, resolve } = Promise.withResolvers<Fate>();
  const pursuit = new Pursuit(chain, (_signature, fate) => resolve(fate));
  pursuit.add(signed, true);
  return within(timeoutMs, promise).finally(() => pursuit.stop());
}
