import { DAY_MS, HOUR_MS } from '../../schema/limits.ts';
import { VERSION } from '../../schema/settings.ts';
import { BrokerObject } from '../core/broker-object.ts';
import type { Env } from '../core/env.ts';
import { migrate } from '../core/migrate.ts';
import type { Figures, StatsApi } from './client.ts';
import { type Batch, CONFIRMATION_BOUNDS_MS } from './client.ts';

const FORMAT = [
  `CREATE TABLE counters (name TEXT PRIMARY KEY, value INTEGER NOT NULL) WITHOUT ROWID;
   CREATE TABLE batches (id TEXT PRIMARY KEY, at INTEGER NOT NULL) WITHOUT ROWID;
   CREATE TABLE sessions (
     id TEXT PRIMARY KEY, firstAt INTEGER NOT NULL, lastAt INTEGER NOT NULL, ended INTEGER NOT NULL) WITHOUT ROWID;
   CREATE INDEX sessions_by_use ON sessions (lastAt);
   CREATE TABLE releases (version TEXT PRIMARY KEY, at INTEGER NOT NULL) WITHOUT ROWID;`,
];

/** Most clients never end a session, so one that has been quiet this long counts as over. */
const ACTIVE_MS = 5 * 60_000;
const MAX_SESSIONS = 100_000;
const PRUNE_EVERY_MS = 60_000;

/** The totals of what every isolate has counted. */
export class StatsObject extends BrokerObject implements StatsApi {
  readonly #sql: SqlStorage;
  #prunedAt = 0;

  constructor(ctx: DurableObjectState, env: Env) {
    super(ctx, env);
    migrate(ctx.storage, 'stats', FORMAT);
    this.#sql = ctx.storage.sql;
    this.#sql.exec('INSERT OR IGNORE INTO releases VALUES (?, ?)', VERSION, Date.now());
  }

  add(batches: Batch[]): void {
    this.ctx.storage.transactionSync(() => {
      for (const { id, counts, sessions } of batches) {
        if (this.#found('SELECT 1 FROM batches WHERE id = ?', id)) continue;
        this.#sql.exec('INSERT INTO batches VALUES (?, ?)', id, Date.now());
        for (const [name, amount] of counts) this.#count(name, amount);
        for (const [sessionId, { firstAt, lastAt, ended }] of sessions) {
          if (!this.#found('SELECT 1 FROM sessions WHERE id = ?', sessionId)) this.#count('sessions', 1);
          this.#sql.exec(
            `INSERT INTO sessions VALUES (?1, ?2, ?3, ?4) ON CONFLICT (id) DO UPDATE
             SET firstAt = min(firstAt, ?2), lastAt = max(lastAt, ?3), ended = max(ended, ?4)`,
            sessionId,
            firstAt,
            lastAt,
            Number(ended),
          );
        }
      }
      if (Date.now() - this.#prunedAt > PRUNE_EVERY_MS) this.#prune();
    });
  }

  figures(): Figures {
    const rows = this.#sql
      .exec<{ name: string; value: number }>('SELECT * FROM counters ORDER BY name')
      .toArray();
    const counter = (wanted: string): number => rows.find(({ name }) => name === wanted)?.value ?? 0;
    const calls = rows.flatMap(({ name, value: count }) => {
      const [kind, operation = '', surface = '', outcome = ''] = name.split(' ');
      return kind === 'call' ? { operation, surface, outcome, count } : [];
    });
    let confirmed = 0;
    const buckets = CONFIRMATION_BOUNDS_MS.map((boundMs) => {
      confirmed += counter(`confirmed_within ${boundMs}`);
      return { boundMs, count: confirmed };
    });
    return {
      calls,
      confirmations: { buckets, totalMs: counter('confirmation_ms') },
      sessions: { ...this.#recentSessions(), lifetime: counter('sessions') },
      releasedAt: this.#number('SELECT at AS n FROM releases WHERE version = ?', VERSION),
    };
  }

  #recentSessions(): Omit<Figures['sessions'], 'lifetime'> {
    const now = Date.now();
    const last_24h = this.#number('SELECT count(*) AS n FROM sessions WHERE lastAt > ?', now - DAY_MS);
    const medianMs = this.#number(
      'SELECT lastAt - firstAt AS n FROM sessions WHERE lastAt > ? ORDER BY n LIMIT 1 OFFSET ?',
      now - DAY_MS,
      Math.floor(last_24h / 2),
    );
    return {
      active: this.#number(
        'SELECT count(*) AS n FROM sessions WHERE lastAt > ? AND NOT ended',
        now - ACTIVE_MS,
      ),
      last_24h,
      median_duration_sec: Math.round(medianMs / 1000),
    };
  }

  #prune(): void {
    this.#prunedAt = Date.now();
    this.#sql.exec('DELETE FROM batches WHERE at < ?', this.#prunedAt - HOUR_MS);
    const oldestKept = this.#number(
      'SELECT lastAt AS n FROM sessions ORDER BY n DESC LIMIT 1 OFFSET ?',
      MAX_SESSIONS,
    );
    this.#sql.exec('DELETE FROM sessions WHERE lastAt <= ?', Math.max(oldestKept, this.#prunedAt - DAY_MS));
  }

  #count(name: string, amount: number): void {
    this.#sql.exec(
      'INSERT INTO counters VALUES (?1, ?2) ON CONFLICT (name) DO UPDATE SET value = value + ?2',
      name,
      amount,
    );
  }

  #found(query: string, id: string): boolean {
    return this.#sql.exec(query, id).toArray().length > 0;
  }

  #number(query: string, ...values: (string | number)[]): number {
    return this.#sql.exec<{ n: number }>(query, ...values).toArray()[0]?.n ?? 0;
  }
}
