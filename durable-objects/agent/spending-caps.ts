import { fromStored, toStored } from '../../schema/encoding.ts';
import { type Failure, failure } from '../../schema/errors.ts';
import { DAY_MS } from '../../schema/limits.ts';
import type { LimitsView } from '../../schema/shapes.ts';
import { migrate } from '../core/migrate.ts';
import type { Caps, Spend } from './client.ts';
import { changeLimits, type Limits, limitsAt, NO_LIMITS } from './limits.ts';

const FORMAT = [
  `CREATE TABLE limits (mint TEXT PRIMARY KEY, limits TEXT NOT NULL) WITHOUT ROWID;
   CREATE TABLE spends (id TEXT PRIMARY KEY, mint TEXT NOT NULL, amountRaw TEXT NOT NULL, at INTEGER NOT NULL) WITHOUT ROWID;
   CREATE INDEX spends_by_time ON spends (at);`,
];

/** One agent's limits for each asset, and what it has bid in the last 24 hours. */
export class SpendingCaps {
  readonly #sql: SqlStorage;

  constructor(storage: DurableObjectStorage) {
    migrate(storage, 'spending', FORMAT);
    this.#sql = storage.sql;
  }

  mints(): string[] {
    return this.#sql
      .exec<{ mint: string }>('SELECT mint FROM limits')
      .toArray()
      .map(({ mint }) => mint);
  }

  view(mint: string): LimitsView {
    const { pending, ...caps } = this.#limits(mint);
    const show = ({ maxBidRaw, dailyRaw }: Caps) => ({
      max_bid_raw: maxBidRaw?.toString() ?? null,
      daily_spend_raw: dailyRaw?.toString() ?? null,
    });
    return {
      mint,
      ...show(caps),
      spent_today_raw: this.#spentRaw(mint, '').toString(),
      pending: pending && { ...show(pending), effective_at: pending.effectiveAt },
    };
  }

  change(mint: string, change: Partial<Caps>): void {
    this.#sql.exec(
      'INSERT OR REPLACE INTO limits VALUES (?, ?)',
      mint,
      toStored(changeLimits(this.#limits(mint), change, Date.now())),
    );
  }

  check({ id, mint, amountRaw }: Spend): Failure | undefined {
    const { maxBidRaw, dailyRaw } = this.#limits(mint);
    if (maxBidRaw !== null && amountRaw > maxBidRaw) {
      return failure('spend_limit', undefined, { limit: 'max_bid_raw', max_bid_raw: maxBidRaw.toString() });
    }
    if (dailyRaw === null) return undefined;
    const leftRaw = dailyRaw - this.#spentRaw(mint, id);
    if (amountRaw <= leftRaw) return undefined;
    return failure('spend_limit', undefined, {
      limit: 'daily_spend_raw',
      remaining_raw: String(leftRaw > 0n ? leftRaw : 0n),
    });
  }

  reserve(spend: Spend): Failure | undefined {
    const refusal = this.check(spend);
    if (refusal) return refusal;
    const now = Date.now();
    this.#sql.exec('DELETE FROM spends WHERE at <= ?', now - DAY_MS);
    this.#sql.exec(
      'INSERT OR REPLACE INTO spends VALUES (?, ?, ?, ?)',
      spend.id,
      spend.mint,
      spend.amountRaw.toString(),
      now,
    );
    return undefined;
  }

  release(id: string): void {
    this.#sql.exec('DELETE FROM spends WHERE id = ?', id);
  }

  #limits(mint: string): Limits {
    const [row] = this.#sql
      .exec<{ limits: string }>('SELECT limits FROM limits WHERE mint = ?', mint)
      .toArray();
    return row ? limitsAt(fromStored(row.limits), Date.now()) : NO_LIMITS;
  }

  #spentRaw(mint: string, exceptId: string): bigint {
    return this.#sql
      .exec<{ amountRaw: string }>(
        'SELECT amountRaw FROM spends WHERE mint = ? AND at > ? AND id != ?',
        mint,
        Date.now() - DAY_MS,
        exceptId,
      )
      .toArray()
      .reduce((sum, { amountRaw }) => sum + BigInt(amountRaw), 0n);
  }
}
