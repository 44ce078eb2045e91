/** The events of every firm in one sequence without gaps. Each is kept as the JSON text that readers get. */

import { Refusal, retryAfter } from '../../schema/errors.ts';
import { DAY_MS, HOUR_MS } from '../../schema/limits.ts';
import type { Settings } from '../../schema/settings.ts';
import type { TowerEvent } from '../../schema/tower.ts';
import { migrate } from '../core/migrate.ts';
import { Signal } from '../core/signal.ts';
import type { Appended, EventQuery, NewEvent, StoredEvent } from './client.ts';

const RATE_WINDOW_MS = 60_000;
const PRUNE_BATCH = 2000;

const FORMAT = [
  `CREATE TABLE tower_events (
     seq INTEGER PRIMARY KEY, ts INTEGER NOT NULL, firm TEXT NOT NULL, game TEXT, id TEXT NOT NULL, json TEXT NOT NULL);
   CREATE UNIQUE INDEX tower_events_by_id ON tower_events (firm, id);
   CREATE INDEX tower_events_by_firm ON tower_events (firm, seq);
   CREATE INDEX tower_events_by_game ON tower_events (firm, game, seq);
   CREATE TABLE expired (firm TEXT PRIMARY KEY, seq INTEGER NOT NULL) WITHOUT ROWID;
   CREATE TABLE rate_windows (firm TEXT PRIMARY KEY, endsAt INTEGER NOT NULL, used INTEGER NOT NULL) WITHOUT ROWID;`,
];

export class TowerLog {
  readonly grew = new Signal();
  readonly #storage: DurableObjectStorage;
  readonly #settings: Settings;
  #pruneAt: number | undefined = 0;

  constructor(storage: DurableObjectStorage, settings: Settings) {
    migrate(storage, 'tower_events', FORMAT);
    this.#storage = storage;
    this.#settings = settings;
  }

  /** The newest `seq`. Read from storage, so that a transaction that is rolled back leaves no gap. */
  get head(): number {
    const { seq } = this.#storage.sql
      .exec<{ seq: number | null }>('SELECT max(seq) AS seq FROM tower_events')
      .one();
    return seq ?? this.expiredThrough();
  }

  /** The newest `seq` that the retention has removed, or 0. */
  expiredThrough(firm?: string): number {
    return this.#storage.sql
      .exec<{ seq: number }>(
        'SELECT coalesce(max(seq), 0) AS seq FROM expired WHERE ?1 IS NULL OR firm = ?1',
        firm ?? null,
      )
      .one().seq;
  }

  find({ firm, id }: NewEvent): Appended | undefined {
    return this.#storage.sql
      .exec<Appended>('SELECT seq, ts FROM tower_events WHERE firm = ? AND id = ?', firm, id)
      .toArray()[0];
  }

  append({ id, type, firm, game, agent_wallet, data }: NewEvent): Appended {
    const [seq, ts] = [this.head + 1, Date.now()];
    const json = JSON.stringify({ seq, ts, type, firm, game, agent_wallet, data } satisfies TowerEvent);
    const gameKey = game === null ? null : String(game);
    this.#storage.sql.exec(
      'INSERT INTO tower_events VALUES (?, ?, ?, ?, ?, ?)',
      seq,
      ts,
      firm,
      gameKey,
      id,
      json,
    );
    this.#pruneAt ??= ts + this.#retentionMs + HOUR_MS;
    this.grew.notify();
    return { seq, ts };
  }

  /** Appends an outside firm's event, within its rate. A repeat gets its first place and is not counted. */
  ingest(event: NewEvent): Appended {
    return (
      this.find(event) ??
      this.#storage.transactionSync(() => {
        this.#count(event.firm);
        return this.append(event);
      })
    );
  }

  read({ firm, game, after, limit }: EventQuery): StoredEvent[] {
    const filters = Object.entries({ firm, game }).filter(([, value]) => value !== undefined);
    const where = filters.map(([column]) => `${column} = ? AND`).join(' ');
    return this.#storage.sql
      .exec<StoredEvent>(
        `SELECT seq, json FROM tower_events WHERE ${where} seq > ? ORDER BY seq LIMIT ?`,
        ...filters.map(([, value]) => value),
        after,
        limit,
      )
      .toArray();
  }

  /** Removes what is past the retention if that is due, and returns when it next will be. */
  pruneIfDue(): number | undefined {
    const now = Date.now();
    if (this.#pruneAt === undefined || this.#pruneAt > now) return this.#pruneAt;
    const { sql } = this.#storage;
    const { last } = sql
      .exec<{ last: number | null }>(
        'SELECT max(seq) AS last FROM (SELECT seq, ts FROM tower_events ORDER BY seq LIMIT ?) WHERE ts <= ?',
        PRUNE_BATCH,
        now - this.#retentionMs,
      )
      .one();
    if (last !== null) {
      this.#storage.transactionSync(() => {
        sql.exec(
          'REPLACE INTO expired SELECT firm, max(seq) FROM tower_events NOT INDEXED WHERE seq <= ? GROUP BY firm',
          last,
        );
        sql.exec('DELETE FROM tower_events WHERE seq <= ?', last);
      });
    }
    const [oldest] = sql.exec<{ ts: number }>('SELECT ts FROM tower_events ORDER BY seq LIMIT 1').toArray();
    const expiresAt = oldest && oldest.ts + this.#retentionMs;
    // The extra hour gathers expired events into batches.
    this.#pruneAt = expiresAt && (expiresAt <= now ? now + 1 : expiresAt + HOUR_MS);
    return this.#pruneAt;
  }

  get #retentionMs(): number {
    return this.#settings.TOWER_RETENTION_DAYS * DAY_MS;
  }

  #count(firm: string): void {
    const { sql } = this.#storage;
    const now = Date.now();
    const [{ endsAt, used } = { endsAt: now + RATE_WINDOW_MS, used: 0 }] = sql
      .exec<{ endsAt: number; used: number }>(
        'SELECT endsAt, used FROM rate_windows WHERE firm = ? AND endsAt > ?',
        firm,
        now,
      )
      .toArray();
    if (used >= this.#settings.FIRM_EVENTS_PER_MINUTE)
      throw new Refusal('rate_limited', undefined, retryAfter(endsAt - now));
    sql.exec('REPLACE INTO rate_windows VALUES (?, ?, ?)', firm, endsAt, used + 1);
  }
}
