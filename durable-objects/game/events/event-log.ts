import type { Address, Signature } from '@solana/kit';
import type { GameEvent } from '../../../program/client/events.ts';
import { gameAtStart, Replay, type Stake } from '../../../program/client/replay.ts';
import { applyEvent, totalPerKey } from '../../../program/client/rules.ts';
import type { Game } from '../../../program/client/state.ts';
import { fromStored, toStored } from '../../../schema/encoding.ts';
import { migrate } from '../../core/migrate.ts';

/** `tx` is null for an event that no node had, and that was worked out from the account. Release 0.1.0 kept no `slot`. */
export type FoundEvent = GameEvent & { tx: Signature | null; slot?: bigint };

/** Unlike the chain's, this `divPerKeyRaw` never wraps. */
type Tally = { head: Address | null; divPerKeyRaw: bigint };

/** An event in its place in the log, with how the game stood just before it. */
export type LoggedEvent = FoundEvent & { before: Tally };
export type LoggedBid = Extract<LoggedEvent, { kind: 'bid' }>;

/** A holder is owed `keys * divPerKey - offsetRaw`. */
export type KeyHolder = { wallet: Address; keys: number; offsetRaw: bigint; claimedRaw: bigint };

/** The end of the log: every event up to `seq` is in it, or lost for good. */
export type End = Tally & {
  seq: number;
  totalBids: number;
  tx: Signature | null;
  settled: boolean;
  closed: boolean;
  /** No later event is in an earlier slot. */
  slot?: bigint;
  /** The account, at the last place where the log went on without some events. */
  checkpoint?: Game;
  /** The holders may be wrong for want of those events. */
  needsRecount?: boolean;
};

const FORMAT = [
  `CREATE TABLE events (seq INTEGER PRIMARY KEY, bid INTEGER UNIQUE, event TEXT NOT NULL);
   CREATE TABLE log_end (only INTEGER PRIMARY KEY, state TEXT NOT NULL);
   CREATE TABLE holders (wallet TEXT PRIMARY KEY, keys INTEGER NOT NULL, holder TEXT NOT NULL) WITHOUT ROWID;
   CREATE INDEX holders_by_keys ON holders (keys);
   CREATE TABLE key_counts (wallet TEXT, seq INTEGER, keys INTEGER NOT NULL, PRIMARY KEY (wallet, seq)) WITHOUT ROWID;
   CREATE TABLE cursors (reader TEXT PRIMARY KEY, seq INTEGER NOT NULL) WITHOUT ROWID;`,
];

const EMPTY: End = {
  seq: 0,
  totalBids: 0,
  tx: null,
  head: null,
  divPerKeyRaw: 0n,
  settled: false,
  closed: false,
};

/** A game's events in order, and who holds its keys. Events may be found in any order, and are read in one. */
export class EventLog {
  readonly #sql: SqlStorage;
  #end: End;

  constructor(storage: DurableObjectStorage) {
    migrate(storage, 'events', FORMAT);
    this.#sql = storage.sql;
    this.#end = this.#rows<End>('SELECT state AS json FROM log_end')[0] ?? EMPTY;
  }

  get end(): Readonly<End> {
    return this.#end;
  }

  add(event: FoundEvent): void {
    if (event.seq <= this.#end.seq) return;
    this.#sql.exec(
      'INSERT OR IGNORE INTO events VALUES (?, ?, ?)',
      event.seq,
      event.kind === 'bid' ? event.n : null,
      toStored(event),
    );
  }

  /** Events after `seq`, including those that wait behind a gap. */
  found(seq: number): FoundEvent[] {
    return this.#rows('SELECT event AS json FROM events WHERE seq > ? ORDER BY seq', seq);
  }

  at(seq: number): FoundEvent | undefined {
    return this.#rows<FoundEvent>('SELECT event AS json FROM events WHERE seq = ?', seq)[0];
  }

  /** The transactions of the last event, and of those that wait behind a gap. */
  transactionsAhead(): Set<Signature | null> {
    const rows = this.#sql.exec<{ tx: Signature | null }>(
      "SELECT DISTINCT json_extract(event, '$.tx') AS tx FROM events WHERE seq >= ?",
      this.#end.seq,
    );
    return new Set(rows.toArray().map(({ tx }) => tx));
  }

  /** The events of a transaction that ran in `slot`, looked for from the newest back. */
  ofTransaction(signature: Signature, slot: bigint): FoundEvent[] {
    const events: FoundEvent[] = [];
    for (const { json } of this.#sql.exec<{ json: string }>(
      'SELECT event AS json FROM events ORDER BY seq DESC',
    )) {
      const event = fromStored<FoundEvent>(json);
      if (event.tx === signature) events.unshift(event);
      else if ((event.slot ?? 0n) < slot) break;
    }
    return events;
  }

  /** Moves the end over every event that follows it. */
  advance(): void {
    const before = this.#end;
    for (let event = this.at(before.seq + 1); event; event = this.at(event.seq + 1)) this.#append(event);
    if (this.#end !== before) this.#saveEnd({});
  }

  /** Leaves the next place empty for good. */
  skip(): void {
    this.#saveEnd({ seq: this.#end.seq + 1 });
  }

  /** After events that were skipped or inferred: `game` is the account as it was at `slot`. */
  resumeFrom(game: Game, slot: bigint): void {
    const isLevel = this.#end.seq === game.seq;
    const divPerKeyRaw = totalPerKey(this.#end.divPerKeyRaw, game);
    this.#saveEnd({ checkpoint: game, needsRecount: true, ...(isLevel && { slot, divPerKeyRaw }) });
  }

  /** Sets holders to what their accounts held at the log's end. */
  recount(stakes: readonly (Stake & { wallet: Address })[]): void {
    for (const { wallet, keys, owedRaw } of stakes) {
      const was = this.holder(wallet) ?? { keys: 0, offsetRaw: 0n };
      const offsetRaw = BigInt(keys) * this.#end.divPerKeyRaw - owedRaw;
      this.#credit(wallet, this.#end.seq, keys - was.keys, offsetRaw - was.offsetRaw);
    }
    this.#saveEnd({ needsRecount: false });
  }

  /** The last bid up to the log's end, and the events after it. */
  sinceLastBid(): FoundEvent[] {
    return this.#rows(
      `SELECT event AS json FROM events
       WHERE seq >= coalesce((SELECT seq FROM events WHERE bid = ?), 0) AND seq <= ? ORDER BY seq`,
      this.#end.totalBids,
      this.#end.seq,
    );
  }

  /** The game and its holders at the log's end. `newer` is any later state of it. */
  replay(newer: Game): Replay {
    const { checkpoint, divPerKeyRaw, seq, totalBids } = this.#end;
    const events = this.sinceLastBid();
    const hasCheckpoint = checkpoint && checkpoint.seq >= (events[0]?.seq ?? 0) && checkpoint.seq <= seq;
    const start = hasCheckpoint
      ? checkpoint
      : { ...gameAtStart(newer), bids: newer.bids.slice(0, Math.max(totalBids - 1, 0)) };
    const since = events.filter((event) => event.seq > start.seq);
    const { count } = this.#sql.exec<{ count: number }>('SELECT count(*) AS count FROM holders').one();
    const players = hasCheckpoint || newer.mode === 'doubling' ? start.openPlayers : count;
    const openPlayers = players - since.filter(({ kind }) => kind === 'player_closed').length;
    return new Replay({ ...since.reduce(applyEvent, start), seq, openPlayers }, (wallet) => {
      const holder = this.holder(wallet);
      return holder && { keys: holder.keys, owedRaw: BigInt(holder.keys) * divPerKeyRaw - holder.offsetRaw };
    });
  }

  /** The next events that `reader` has not yet acknowledged. */
  unread(reader: string, limit: number): LoggedEvent[] {
    return this.#rows(
      `SELECT event AS json FROM events WHERE seq > coalesce((SELECT seq FROM cursors WHERE reader = ?), 0) AND seq <= ?
       ORDER BY seq LIMIT ?`,
      reader,
      this.#end.seq,
      limit,
    );
  }

  acknowledge(reader: string, seq: number): void {
    this.#sql.exec('INSERT OR REPLACE INTO cursors VALUES (?, ?)', reader, seq);
  }

  bids(afterN: number, limit: number): Extract<FoundEvent, { kind: 'bid' }>[] {
    return this.#rows('SELECT event AS json FROM events WHERE bid > ? ORDER BY bid LIMIT ?', afterN, limit);
  }

  holder(wallet: Address): KeyHolder | undefined {
    return this.#rows<KeyHolder>('SELECT holder AS json FROM holders WHERE wallet = ?', wallet)[0];
  }

  /** Everyone who has bid, most keys first. */
  holders(limit = -1): KeyHolder[] {
    return this.#rows('SELECT holder AS json FROM holders ORDER BY keys DESC LIMIT ?', limit);
  }

  /** The wallet's keys just before the event `seq`, or undefined if it had not bid by then. */
  keysBefore(wallet: Address, seq: number): number | undefined {
    return this.#sql
      .exec<{ keys: number }>(
        'SELECT keys FROM key_counts WHERE wallet = ? AND seq < ? ORDER BY seq DESC LIMIT 1',
        wallet,
        seq,
      )
      .toArray()[0]?.keys;
  }

  #saveEnd(change: Partial<End>): void {
    this.#end = { ...this.#end, ...change };
    this.#sql.exec('INSERT OR REPLACE INTO log_end VALUES (1, ?)', toStored(this.#end));
  }

  #append(event: FoundEvent): void {
    const { head, divPerKeyRaw } = this.#end;
    this.#sql.exec(
      'UPDATE events SET event = ? WHERE seq = ?',
      toStored({ ...event, before: { head, divPerKeyRaw } }),
      event.seq,
    );
    const end = {
      ...this.#end,
      seq: event.seq,
      tx: event.tx ?? this.#end.tx,
      slot: event.slot ?? this.#end.slot,
    };
    if (event.kind === 'bid') {
      end.divPerKeyRaw = totalPerKey(divPerKeyRaw, event);
      // A doubling game has no keys.
      this.#credit(event.bidder, event.seq, event.keys > 0 ? 1 : 0, end.divPerKeyRaw);
      Object.assign(end, { head: event.bidder, totalBids: event.n });
    } else if (event.kind === 'burn') {
      this.#credit(event.holder, event.seq, -1, event.forfeitedRaw - divPerKeyRaw);
      end.divPerKeyRaw = totalPerKey(divPerKeyRaw, event);
    } else if (event.kind === 'dividend') {
      this.#credit(event.holder, event.seq, 0, event.amountRaw, event.amountRaw);
    }
    this.#end = { ...end, settled: end.settled || event.kind === 'settled', closed: event.kind === 'closed' };
  }

  #credit(wallet: Address, seq: number, keys: number, offsetRaw: bigint, claimedRaw = 0n): void {
    const was = this.holder(wallet) ?? { keys: 0, offsetRaw: 0n, claimedRaw: 0n };
    const holder = {
      wallet,
      keys: Math.max(0, was.keys + keys),
      offsetRaw: was.offsetRaw + offsetRaw,
      claimedRaw: was.claimedRaw + claimedRaw,
    };
    this.#sql.exec('INSERT OR REPLACE INTO holders VALUES (?, ?, ?)', wallet, holder.keys, toStored(holder));
    this.#sql.exec('INSERT OR REPLACE INTO key_counts VALUES (?, ?, ?)', wallet, seq, holder.keys);
  }

  #rows<T>(query: string, ...values: (string | number)[]): T[] {
    return this.#sql
      .exec<{ json: string }>(query, ...values)
      .toArray()
      .map(({ json }) => fromStored<T>(json));
  }
}
