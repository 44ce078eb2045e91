import type { Address } from '@solana/kit';
import type { ConfirmedTransaction } from '../../program/chain/chain.ts';
import { readMint } from '../../program/chain/tokens.ts';
import { decodeGame } from '../../program/client/accounts.ts';
import { gameAddress } from '../../program/client/addresses.ts';
import { parseEvents } from '../../program/client/events.ts';
import { applyEvent } from '../../program/client/rules.ts';
import type { JobContext } from '../core/jobs/job-object.ts';
import type { EventLog, FoundEvent } from './events/event-log.ts';
import type { GameRecord, GameStore } from './game-store.ts';

const CLOCK = 'SysvarC1ock11111111111111111111111111111111' as Address;
const CLOCK_EPOCH_OFFSET = 16;
const CLOCK_TIME_OFFSET = 32;

type Parts = JobContext & { gameId: number; store: GameStore; log: EventLog; onChange(): void };

/** Keeps the store and the log in step with the chain, from the broker's own transactions and from reads. */
export class Follower {
  /** The chain's clock at the last read, in seconds. It is never ahead of the truth. */
  clock = 0;
  /** When the state was last known to be the chain's. */
  syncedAt = 0;
  readonly #parts: Parts;
  #skewSec = 0;
  #reading: Promise<void> | undefined;
  #nextReading: Promise<void> | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
    parts.broker.chain.saw(parts.store.known?.slot ?? 0n);
  }

  /** Our time at which the chain's clock should reach the deadline. It errs early. */
  get deadlineAt(): number {
    const { deadline } = this.#parts.store.game;
    return deadline === 0 ? Number.POSITIVE_INFINITY : (deadline - this.#skewSec) * 1000;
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
    if (this.#reading) {
      const again = (): Promise<void> => {
        this.#nextReading = undefined;
        return this.refresh();
      };
      this.#nextReading ??= this.#reading.then(again, again);
      return this.#nextReading;
    }
    this.#reading = this.#read().finally(() => {
      this.#reading = undefined;
    });
    return this.#reading;
  }

  /** Takes in a confirmed transaction, and returns this game's events in it. */
  observe(transaction: ConfirmedTransaction | null): FoundEvent[] {
    const { broker, gameId, log, storage, store } = this.#parts;
    if (!transaction || transaction.err) return [];
    const events = parseEvents(broker.settings.PROGRAM_ID, transaction.logs)
      .filter((event) => event.gameId === gameId)
      .map((event) => ({ ...event, tx: transaction.signature }));
    if (events.length === 0) return events;
    storage.transactionSync(() => {
      for (const event of events) log.add(event);
      const record = { ...store.record, shareTxs: { ...store.record.shareTxs } };
      for (const event of events) {
        if (event.kind === 'share_paid') record.shareTxs[event.index] = event.tx;
        if (event.kind === 'closed') record.ending = event.cancelled ? 'cancelled' : 'closed';
      }
      this.save(transaction.slot > record.slot ? { ...record, slot: transaction.slot } : record);
    });
    if (store.game.seq === events.at(-1)?.seq) this.syncedAt = Date.now();
    return events;
  }

  /** For a transaction of the broker's own: afterwards the store has all that it did, even if its log was cut. */
  async absorb(transaction: ConfirmedTransaction | null): Promise<FoundEvent[]> {
    const events = this.observe(transaction);
    const isWhole = this.#parts.store.game.seq >= (events.at(-1)?.seq ?? Number.POSITIVE_INFINITY);
    if (!isWhole || transaction?.logs.includes('Log truncated')) await this.refresh();
    return events;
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

  async #read(): Promise<void> {
    const { broker, gameId, storage, store } = this.#parts;
    const { chain, settings } = broker;
    const wasKnown = store.known;
    if (wasKnown?.ending) return;
    const address = await gameAddress(settings.PROGRAM_ID, gameId);
    const [account, clock] = await chain.accounts([address, CLOCK]);
    if (!clock) throw new Error('The RPC has no clock');
    const clockData = new DataView(clock.data.buffer, clock.data.byteOffset);

    // Anyone can send lamports to the address of a game that is not there.
    const game =
      account?.owner === settings.PROGRAM_ID
        ? decodeGame(settings.PROGRAM_ID, address, account.data)
        : undefined;
    const token = game?.token;
    const mayHaveFee = token && (!wasKnown || wasKnown.transferFee);
    const epoch = clockData.getBigUint64(CLOCK_EPOCH_OFFSET, true);
    const transferFee =
      (mayHaveFee && readMint(token.mint, await chain.account(token.mint), epoch)?.transferFee) || null;

    // Only together with the game: the new clock against the old deadline could call a live game expired.
    this.clock = Math.max(this.clock, Number(clockData.getBigInt64(CLOCK_TIME_OFFSET, true)));
    const skewSec = this.clock - Math.floor(Date.now() / 1000);
    // A confirmed clock trails by up to a second without being slow.
    this.#skewSec = skewSec < 0 ? skewSec + 1 : skewSec;
    this.syncedAt = Date.now();

    const known = store.known;
    storage.transactionSync(() => {
      if (!game) {
        if (wasKnown && known && !known.ending)
          this.save({ ...known, ending: known.game.totalBids > 0 ? 'closed' : 'cancelled' });
      } else if (!known || game.seq > known.game.seq) {
        this.save({ ending: null, shareTxs: {}, ...known, game, transferFee, slot: chain.slot });
      } else if (
        game.seq === known.game.seq &&
        (transferFee || game.openPlayers !== known.game.openPlayers)
      ) {
        store.save({ ...known, game, transferFee });
      }
    });
  }
}
