import pLimit from 'p-limit';
import type { ConfirmedTransaction } from '../../program/chain/chain.ts';
import { readMint } from '../../program/chain/tokens.ts';
import { decodeGame } from '../../program/client/accounts.ts';
import { gameAddress } from '../../program/client/addresses.ts';
import { decodeFence, type Fence } from '../../program/client/batch.ts';
import { isLogCut, parseEvents } from '../../program/client/events.ts';
import { gameOfCall } from '../../program/client/moves.ts';
import { applyEvent } from '../../program/client/rules.ts';
import type { Game } from '../../program/client/state.ts';
import { toStored } from '../../schema/encoding.ts';
import { within } from '../../schema/time.ts';
import type { JobContext } from '../core/jobs/job-object.ts';
import { optional } from '../core/optional.ts';
import type { EventLog, FoundEvent } from './events/event-log.ts';
import { Leads } from './events/leads.ts';
import { type Closings, mend, NO_CLOSINGS } from './events/mend.ts';
import type { GameRecord, GameStore } from './game-store.ts';

/** This close to the deadline, a transaction pays more for block space and is replaced sooner. */
const URGENT_MS = 15_000;
/** A read that takes longer than this is not waited for by the next. */
const STALLED_READ_MS = 500;
/** Reads that hang must leave connections for sends. */
const MAX_READS = 2;

type Parts = JobContext & {
  gameId: number;
  store: GameStore;
  log: EventLog;
  onChange(): void;
  onRead(): void;
};

/** Keeps the store and the log in step with the chain, from the broker's own transactions and from reads. */
export class Follower {
  /** The chain's clock at the last read, in seconds. It is never ahead of the truth. */
  clock = 0;
  /** When the state was last known to be the chain's. */
  syncedAt = 0;
  readonly leads: Leads;
  readonly #parts: Parts;
  #reading: Promise<void> | undefined;
  readonly #reads = pLimit(MAX_READS);
  #nextReading: Promise<void> | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.leads = new Leads(parts.storage);
    parts.broker.chain.saw(parts.store.known?.slot ?? 0n);
  }

  /** Our time at which the chain's clock should reach the deadline. It errs early. */
  get deadlineAt(): number {
    const { broker, store } = this.#parts;
    const { deadline } = store.game;
    return deadline === 0 ? Number.POSITIVE_INFINITY : (deadline - broker.chain.skewSec) * 1000;
  }

  get isUrgent(): boolean {
    return this.deadlineAt - Date.now() < URGENT_MS;
  }

  get isExpired(): boolean {
    const { deadline } = this.#parts.store.game;
    return deadline > 0 && this.clock >= deadline;
  }

  /** Whether the chain has events that the log lacks. */
  get isLogBehind(): boolean {
    const { store, log } = this.#parts;
    return log.end.seq < store.game.seq || (store.record.ending !== null && !log.end.closed);
  }

  /** Reads the game and the clock. Callers share a read, but never one that began before they asked. */
  refresh(): Promise<void> {
    if (!this.#reading) return this.#startReading();
    const again = (): Promise<void> => {
      this.#nextReading = undefined;
      return this.#startReading();
    };
    const isCrowded = this.#reads.activeCount >= MAX_READS;
    this.#nextReading ??= (isCrowded ? this.#reading : within(STALLED_READ_MS, this.#reading)).then(
      again,
      again,
    );
    return this.#nextReading;
  }

  /** Like `refresh`, for a caller that goes on without it if it fails or is slow. Says whether it was read. */
  async glance(): Promise<boolean> {
    return (
      (await optional(
        'game',
        this.refresh().then(() => true),
      )) ?? false
    );
  }

  /** Takes in a confirmed transaction, and returns this game's events in its log. `fence` is what it left, if it was a batch. */
  observe(transaction: ConfirmedTransaction | null, fence?: Fence): FoundEvent[] {
    const { broker, gameId, log, storage, store } = this.#parts;
    if (!transaction || transaction.err) return [];
    const { logs, signature, slot } = transaction;
    const events = parseEvents(broker.settings.PROGRAM_ID, logs)
      .filter((event) => event.gameId === gameId)
      .map((event) => ({ ...event, tx: signature, slot }));
    storage.transactionSync(() => {
      // A batch returns its fence after its last event, so a log that shows the fence has them all.
      if (!fence && isLogCut(logs)) this.#keepCut(transaction, events);
      else if (events.every(({ seq }) => seq <= log.end.seq)) this.leads.dismiss(signature);
      else this.leads.remove(signature);
      if (events.length > 0 || fence) this.#record(events, slot, fence);
    });
    if (store.game.seq === events.at(-1)?.seq && !isLogCut(logs)) this.syncedAt = Date.now();
    return events;
  }

  /** For a transaction of the broker's own: afterwards the store has all that it did, even if its log was cut. */
  async absorb(transaction: ConfirmedTransaction | null): Promise<FoundEvent[]> {
    const events = this.observe(transaction);
    const isCut = transaction !== null && isLogCut(transaction.logs);
    const isWhole = this.#parts.store.game.seq >= (events.at(-1)?.seq ?? Number.POSITIVE_INFINITY);
    if (!isWhole || isCut) await this.refresh();
    if (!isCut) return events;
    this.mend([], NO_CLOSINGS);
    return this.#parts.log.ofTransaction(transaction.signature, transaction.slot);
  }

  /** Logs what can be rebuilt from the cut transactions at hand. It asks no node. */
  mend(readings: readonly Game[], closings: Closings): void {
    const { log, storage, store } = this.#parts;
    for (;;) {
      this.leads.prune(log.end);
      const mending = mend(log, store.record, this.leads.cut, readings, closings);
      if (!mending) return;
      const { events, mended } = mending;
      storage.transactionSync(() => {
        for (const signature of mended) this.leads.remove(signature);
        if (events.length > 0) this.#record(events, events.at(-1)?.slot ?? 0n);
      });
    }
  }

  /** Stores `record`, brought forward by the events that follow it. */
  save(record: GameRecord): void {
    const { jobs, log, onChange, store } = this.#parts;
    let { game } = record;
    for (const event of log.found(game.seq)) {
      if (event.seq !== game.seq + 1) break;
      game = applyEvent(game, event);
    }
    store.save({ ...record, game });
    log.advance();
    if (this.isLogBehind) jobs.add({ id: 'backfill', kind: 'backfill' });
    onChange();
  }

  /** Keeps a transaction for `mend`, unless it did nothing to this game or the log is past it. */
  #keepCut(transaction: ConfirmedTransaction, events: FoundEvent[]): void {
    const { log, store } = this.#parts;
    const { signature, slot } = transaction;
    const { address, programId } = store.game;
    const trace = transaction.trace();
    const isOurs = trace.calls.some((call) => gameOfCall(programId, call) === address);
    if (!isOurs || slot < (log.end.slot ?? 0n)) {
      this.leads.dismiss(signature);
      return;
    }
    // It may have been mended before, or read from a node that keeps more of a log.
    const known = log.ofTransaction(signature, slot);
    this.leads.addCut({ signature, slot, trace, logged: known.length > events.length ? known : events });
  }

  #record(events: readonly FoundEvent[], slot: bigint, fence?: Fence): void {
    const { log, store } = this.#parts;
    const record = {
      ...store.record,
      shareTxs: { ...store.record.shareTxs },
      fence: later(store.record.fence, fence),
    };
    for (const event of events) {
      log.add(event);
      if (event.kind === 'share_paid') record.shareTxs[event.index] = event.tx;
      if (event.kind === 'closed') record.ending = event.cancelled ? 'cancelled' : 'closed';
    }
    this.save(slot > record.slot ? { ...record, slot } : record);
  }

  #startReading(): Promise<void> {
    const reading = this.#reads(() => this.#read()).finally(() => {
      if (this.#reading === reading) this.#reading = undefined;
    });
    this.#reading = reading;
    return reading;
  }

  async #read(): Promise<void> {
    const { broker, gameId, storage, store } = this.#parts;
    const { chain, settings } = broker;
    const wasKnown = store.known;
    if (wasKnown?.ending) return;
    const address = await gameAddress(settings.PROGRAM_ID, gameId);
    const knownMint = wasKnown?.game.token?.mint;
    const {
      accounts: [account, mintAccount],
      clock,
    } = await chain.accountsAndClock([address, ...(knownMint ? [knownMint] : [])]);

    // Anyone can send lamports to the address of a game that is not there.
    const game =
      account?.owner === settings.PROGRAM_ID
        ? decodeGame(settings.PROGRAM_ID, address, account.data)
        : undefined;
    const token = game?.token;
    const mint =
      token && readMint(token.mint, knownMint ? mintAccount : await chain.account(token.mint), clock.epoch);
    const asset = { transferFee: mint?.transferFee ?? null, mintPowers: mint?.powers };

    // Only together with the game: the new clock against the old deadline could call a live game expired.
    this.clock = Math.max(this.clock, clock.timeSec);
    this.syncedAt = Date.now();

    const known = store.known;
    const fence = later(known?.fence, game && account ? decodeFence(account.data) : undefined);
    storage.transactionSync(() => {
      if (!game) {
        if (wasKnown && known && !known.ending)
          this.save({ ...known, ending: known.game.totalBids > 0 ? 'closed' : 'cancelled' });
      } else if (!known || game.seq > known.game.seq) {
        this.save({ ending: null, shareTxs: {}, ...known, game, fence, ...asset, slot: chain.slot });
      } else {
        const isLevel = game.seq === known.game.seq;
        const { transferFee, mintPowers } = known;
        if (isLevel && toStored(asset) !== toStored({ transferFee, mintPowers }))
          this.save({ ...known, game, fence, ...asset });
        else if (isLevel && game.openPlayers !== known.game.openPlayers)
          store.save({ ...known, game, fence });
        else if (fence !== known.fence) store.save({ ...known, fence });
      }
    });
    this.#parts.onRead();
  }
}

function later(known: Fence | undefined, found: Fence | undefined): Fence | undefined {
  return (found?.batches ?? 0) > (known?.batches ?? 0) ? found : known;
}
