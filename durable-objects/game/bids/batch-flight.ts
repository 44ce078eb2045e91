/**
 * The state `sent`: one batch, from its first signing until the game's fence says what became of it. All its
 * versions name one value of the fence, so at most one runs, and a slow one can be replaced at any time.
 */

import type { Signature } from '@solana/kit';
import { type Fence, parseFence } from '../../../program/client/batch.ts';
import { Refusal } from '../../../schema/errors.ts';
import { logError } from '../../../schema/log.ts';
import { EXPIRED, type Flight, type Version } from '../../core/sending/flight.ts';
import { Held } from '../../core/sending/held.ts';
import { confirmationMs } from '../../core/sending/pace.ts';
import { FEES_WAIT_MS, PATIENCE } from '../../core/sending/sender.ts';
import { SigningRefusal } from '../../money/custody/wallets.ts';
import type { GameContext } from '../context.ts';
import { recordBatch } from './batch-result.ts';
import { type Manifest, planBatch } from './batch-transaction.ts';
import type { QueuedBid } from './bid.ts';
import { frontOfLine, refuseEarlyCounts } from './line.ts';
import { refuseBid } from './outcome.ts';
import { afterRejection } from './setbacks.ts';

export const BATCH = 'batch';

/** At the cap, a version is replaced only to add bids, or when its blockhash is this old. */
const RENEW_MS = 10_000;
/** A bid that no block has taken in this long is left out of new versions, and refused once the others expire. */
const GIVE_UP_MS = 120_000;
/** In confirmations: the last replacement is sent at least this long before the deadline. */
const LAST_TRY = 2;
const RECHECK_MS = 100;

export class BatchFlight {
  readonly #context: GameContext;
  readonly #flight: Flight<Manifest>;
  /** Versions that had expired before a read of the fence began, and so are dead if that read found it unmoved. */
  readonly #readSinceExpiry = new Set<Signature>();
  #isReading = false;
  #signedAt = 0;
  #replaceAt = 0;
  /** A replacement could not be signed or run, so an empty batch has to end the versions that are out. */
  #wantsCancel = false;

  constructor(context: GameContext) {
    this.#context = context;
    this.#flight = context.sender.flight(BATCH, context.bids.changed);
  }

  /** Resumes the batch that is stored, or starts one with `line`. It returns when no version of it can run. */
  async run(line: readonly QueuedBid[]): Promise<void> {
    const { bids, follower, store } = this.#context;
    try {
      if (this.#flight.versions.length > 0) await follower.glance();
      else {
        const microLamports = await this.#price.opening(follower.isUrgent, FEES_WAIT_MS.replaceable);
        const batches = store.record.fence?.batches ?? 0;
        await this.#launch(await planBatch(this.#context, { line, batches, microLamports, isFirst: true }));
      }
      for (;;) {
        const seen = bids.changed.count;
        if (await this.#conclude()) return;
        if (Date.now() >= this.#replaceAt) await this.#replace();
        await bids.changed.until(() => bids.changed.count > seen, Math.max(this.#replaceAt - Date.now(), 1));
      }
    } finally {
      this.#flight.stop();
    }
  }

  get #price() {
    return this.#context.sender.price([this.#context.store.game.address]);
  }

  get #newest(): Version<Manifest> {
    return this.#flight.versions.at(-1) as Version<Manifest>;
  }

  /** Past their last valid block. Whatever the nodes say, the fence shows whether one ran. */
  get #lapsed(): Version<Manifest>[] {
    return [...this.#flight.ended('expired'), ...this.#flight.ended('unknown')];
  }

  get #patienceMs(): number {
    return (this.#context.follower.isUrgent ? PATIENCE.urgent : PATIENCE.usual) * confirmationMs();
  }

  /** The account no longer says what ran: the game is closed, or someone else has run batches with the same key. */
  get #isBlind(): boolean {
    const { ending, fence } = this.#context.store.record;
    return ending !== null || (fence?.batches ?? 0) > this.#newest.note.batches + 1;
  }

  async #launch(plan: Awaited<ReturnType<typeof planBatch>>): Promise<void> {
    const { bids, hindsight, storage } = this.#context;
    const { transaction, ...facts } = await plan.sign();
    storage.transactionSync(() => {
      for (const { id } of facts.note.bids) {
        const bid = bids.get<'ready' | 'sent'>(id);
        if (!bid) throw new Error('A bid ended while it was being signed');
        if (bid.state.is === 'ready') bids.move(bid, { is: 'sent', grant: bid.state.grant });
        hindsight.tries(id).firstSentAt ??= Date.now();
      }
      this.#flight.launch(transaction, facts);
    });
    hindsight.lastMicroLamports = facts.microLamports ?? 0n;
    this.#signedAt = Date.now();
    this.#replaceAt = this.#signedAt + this.#patienceMs;
  }

  /** Signs the front of the line again, at a higher price. */
  async #replace(): Promise<void> {
    const { follower, hindsight } = this.#context;
    this.#replaceAt = Date.now() + (this.#flight.isProcessed ? RECHECK_MS : this.#patienceMs);
    if (this.#flight.isProcessed) return;
    // An older version may have run without the node's statuses showing it.
    this.#readFence();
    if (this.#isBlind) return;

    const { microLamports: last = 0n, note: was } = this.#newest;
    const triesLeft = (follower.deadlineAt - Date.now() - LAST_TRY * confirmationMs()) / this.#patienceMs;
    const microLamports = await this.#price.raised(last, follower.isUrgent, triesLeft);
    const isGivenUp = ({ id }: QueuedBid) =>
      Date.now() - (hindsight.tries(id).firstSentAt ?? Date.now()) > GIVE_UP_MS;
    await refuseEarlyCounts(this.#context);
    const line = this.#wantsCancel ? [] : frontOfLine(this.#context, isGivenUp);
    if (line.length === 0 && !this.#wantsCancel) return;
    try {
      const plan = await planBatch(this.#context, {
        line,
        batches: was.batches,
        microLamports,
        isFirst: false,
      });
      const isSame = String(plan.note.bids.map(({ id }) => id)) === String(was.bids.map(({ id }) => id));
      if (!isSame || microLamports > last || Date.now() - this.#signedAt > RENEW_MS) await this.#launch(plan);
    } catch (error) {
      logError('replacement_failed', error);
      if (error instanceof SigningRefusal) this.#cancel();
    }
  }

  #cancel(): void {
    if (!this.#wantsCancel) this.#replaceAt = 0;
    this.#wantsCancel = true;
  }

  #readFence(): void {
    if (this.#isReading) return;
    this.#isReading = true;
    const expired = this.#lapsed;
    this.#context.follower
      .refresh()
      .then(() => {
        for (const { signature } of expired) this.#readSinceExpiry.add(signature);
        this.#context.bids.changed.notify();
      })
      .catch((error: unknown) => logError('fence_unread', error))
      .finally(() => {
        this.#isReading = false;
      });
  }

  /** Records what is known, and says whether the batch is over. */
  async #conclude(): Promise<boolean> {
    const { follower, store } = this.#context;
    const { batches } = this.#newest.note;
    const fence = await this.#fenceOfLanded();
    const last = fence ?? store.record.fence;
    if (last?.batches === batches + 1) {
      const ran = this.#flight.versions.find(({ note }) => note.version === last.version);
      if (ran && ran !== this.#flight.versions[0]) this.#price.prove(ran.microLamports ?? 0n);
      if (ran) await recordBatch(this.#context, ran, last, () => this.#drop(this.#flight.versions));
      else this.#drop(this.#flight.versions);
      return true;
    }
    if (this.#flight.landed)
      throw new Refusal('rpc', 'A batch has landed, and the node cannot yet say what it did.');
    // The read that showed the deadline passed showed the fence too. A version that runs now skips every bid.
    if (follower.isExpired && !this.#isBlind) {
      this.#drop(this.#flight.versions);
      return true;
    }
    return this.#dropDead();
  }

  /** Takes in the version that the node says has landed, by its log if there is one and otherwise by the account. */
  async #fenceOfLanded(): Promise<Fence | undefined> {
    const { broker, follower } = this.#context;
    const { landed } = this.#flight;
    if (!landed) return undefined;
    const fence = parseFence(broker.settings.PROGRAM_ID, landed.transaction?.logs ?? []);
    follower.observe(landed.transaction, fence);
    if (!fence) await follower.refresh();
    return fence;
  }

  async #dropDead(): Promise<boolean> {
    const flight = this.#flight;
    const unknown = flight.ended('unknown');
    if (this.#isBlind && unknown.length > 0) throw new Held(unknown.map(({ signature }) => signature));
    const expired = this.#lapsed;
    const failed = flight.ended('failed');
    const dead = [...expired.filter(({ signature }) => this.#readSinceExpiry.has(signature)), ...failed];
    if (dead.length < expired.length + failed.length) this.#readFence();
    const lastDead = dead.at(-1);
    if (!lastDead) return false;
    const cause = await flight.causeOf(lastDead);
    this.#drop(dead);
    if (cause.expired) this.#price.prove(lastDead.microLamports ?? 0n);
    if (flight.versions.length === 0) {
      if (!cause.expired) await afterRejection(this.#context, lastDead.note, cause);
      return true;
    }
    if (cause.failure.reason === 'fence_moved') this.#readFence();
    else if (!cause.expired && !lastDead.note.mustLand) this.#cancel();
    return false;
  }

  /** Forgets versions that cannot run, and puts the bids that no other carries back in line. */
  #drop(dead: readonly Version<Manifest>[]): void {
    const { bids, hindsight, storage } = this.#context;
    const haveExpired = this.#lapsed.some((version) => dead.includes(version));
    storage.transactionSync(() => {
      this.#flight.drop(dead);
      const carried = new Set(this.#flight.versions.flatMap(({ note }) => note.bids.map(({ id }) => id)));
      for (const id of new Set(dead.flatMap(({ note }) => note.bids.map((bid) => bid.id)))) {
        const bid = carried.has(id) ? undefined : bids.get<'sent'>(id);
        if (!bid) continue;
        const waitedMs = Date.now() - (hindsight.tries(id).firstSentAt ?? Date.now());
        if (haveExpired && waitedMs > GIVE_UP_MS) refuseBid(this.#context, bid, EXPIRED);
        else bids.move(bid, { is: 'ready', grant: bid.state.grant });
      }
    });
  }
}
