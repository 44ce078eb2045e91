import type { Address, Signature } from '@solana/kit';
import type { GameEvent } from '../../../program/client/events.ts';
import { totalPerKey } from '../../../program/client/rules.ts';
import { fromStored, toStored } from '../../../schema/encoding.ts';
import { migrate } from '../../core/migrate.ts';

/** `tx` is null for an event that was missing from the chain's logs and was worked out from the account. */
export type FoundEvent = GameEvent & { tx: Signature | null };

/** Unlike the chain's, this `divPerKeyRaw` never wraps. */
type Tally = { head: Address | null; divPerKeyRaw: bigint };

/** An event in its place in the log, with how the game stood just before it. */
export type LoggedEvent = FoundEvent & { before: Tally };
export type LoggedBid = Extract<LoggedEvent, { kind: 'bid' }>;

/** A holder is owed `keys * divPerKey - offsetRaw`. */
export type KeyHolder = { wallet: Address; keys: number; offsetRaw: bigint; claimedRaw: bigint };

/** The end of the log: every event up to `seq` is in it, or lost for good. */
type End = Tally & {
  seq: number;
  totalBids: number;
  tx: Signature | null;
  settled: boolean;
  closed: boolean;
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

  /** Moves the end over every event that follows it. Gaps up to `lostUpTo` are passed over. */
  advance(lostUpTo = 0): void {
    const before = this.#end;
    for (const event of this.found(this.#end.seq)) {
      if (event.seq !== this.#end.seq + 1 && event.seq > lostUpTo + 1) break;
      this.#append(event);
    }
    if (this.#end.seq < lostUpTo) this.#end = { ...this.#end, seq: lostUpTo };
    if (this.#end !== before)
      this.#sql.exec('INSERT OR REPLACE INTO log_end VALUES (1, ?)', toStored(this.#end));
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

  #append(event: FoundEvent): void {
    const { head, divPerKeyRaw } = this.#end;
    this.#sql.exec(
      'UPDATE events SET event = ? WHERE seq = ?',
      toStored({ ...event, before: { head, divPerKeyRaw } }),
      event.seq,
    );
    const end = { ...this.#end, seq: event.seq, tx: event.tx ?? this.#end.tx };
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
    this.#sql.exec('INSERT INTO key_counts VALUES (?, ?, ?)', wallet, seq, holder.keys);
  }

  #rows<T>(query: string, ...values: (string | number)[]): T[] {
    return this.#sql
      .exec<{ json: string }>(query, ...values)
      .toArray()
      .map(({ json }) => fromStored<T>(json));
  }
}
