import { fromStored, toStored } from '../../schema/encoding.ts';
import { type Failure, failure } from '../../schema/errors.ts';
import { DAY_MS } from '../../schema/limits.ts';
import type { LimitsView } from '../../schema/shapes.ts';
import { migrate } from '../core/migrate.ts';
import type { Caps, Reservation, Spend } from './client.ts';
import { changeLimits, type Limits, limitsAt, NO_LIMITS } from './limits.ts';

const FORMAT = [
  `CREATE TABLE limits (mint TEXT PRIMARY KEY, limits TEXT NOT NULL) WITHOUT ROWID;
   CREATE TABLE spends (id TEXT PRIMARY KEY, mint TEXT NOT NULL, amountRaw TEXT NOT NULL, at INTEGER NOT NULL) WITHOUT ROWID;
   CREATE INDEX spends_by_time ON spends (at);`,
  // What a bid with a ceiling may yet spend on top of `amountRaw`.
  "ALTER TABLE spends ADD COLUMN slackRaw TEXT NOT NULL DEFAULT '0'",
];

function overDailyLimit(leftRaw: bigint): Failure {
  return failure('spend_limit', undefined, {
    limit: 'daily_spend_raw',
    remaining_raw: String(leftRaw > 0n ? leftRaw : 0n),
  });
}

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
      spent_today_raw: this.#counted(mint, '').spentRaw.toString(),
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

  /** Goes by what is spent for sure, and not by the ceilings of bids that are under way. */
  check({ id, mint, amountRaw }: Spend): Failure | undefined {
    const { maxBidRaw, dailyRaw } = this.#limits(mint);
    if (maxBidRaw !== null && amountRaw > maxBidRaw) {
      return failure('spend_limit', undefined, { limit: 'max_bid_raw', max_bid_raw: maxBidRaw.toString() });
    }
    if (dailyRaw === null) return undefined;
    const leftRaw = dailyRaw - this.#counted(mint, id).spentRaw;
    return amountRaw <= leftRaw ? undefined : overDailyLimit(leftRaw);
  }

  reserve(spend: Spend, mostRaw = spend.amountRaw): Reservation {
    const { id, mint, amountRaw } = spend;
    const refusal = this.check(spend);
    if (refusal) return { status: 'refused', failure: refusal };
    const { maxBidRaw, dailyRaw } = this.#limits(mint);
    let ceilingRaw = maxBidRaw !== null && maxBidRaw < mostRaw ? maxBidRaw : mostRaw;
    if (dailyRaw !== null) {
      const { spentRaw, slackRaw } = this.#counted(mint, id);
      const freeRaw = dailyRaw - spentRaw - slackRaw;
      if (freeRaw < amountRaw) return { status: 'busy', failure: overDailyLimit(freeRaw) };
      if (freeRaw < ceilingRaw) ceilingRaw = freeRaw;
    }
    const now = Date.now();
    this.#sql.exec('DELETE FROM spends WHERE at <= ?', now - DAY_MS);
    this.#sql.exec(
      'INSERT OR REPLACE INTO spends VALUES (?, ?, ?, ?, ?)',
      id,
      mint,
      amountRaw.toString(),
      now,
      String(ceilingRaw - amountRaw),
    );
    return { status: 'reserved', ceilingRaw };
  }

  release(id: string, spentRaw = 0n): void {
    if (spentRaw === 0n) this.#sql.exec('DELETE FROM spends WHERE id = ?', id);
    else this.#sql.exec("UPDATE spends SET amountRaw = ?, slackRaw = '0' WHERE id = ?", String(spentRaw), id);
  }

  #limits(mint: string): Limits {
    const [row] = this.#sql
      .exec<{ limits: string }>('SELECT limits FROM limits WHERE mint = ?', mint)
      .toArray();
    return row ? limitsAt(fromStored(row.limits), Date.now()) : NO_LIMITS;
  }

  #counted(mint: string, exceptId: string): { spentRaw: bigint; slackRaw: bigint } {
    const rows = this.#sql
      .exec<{ amountRaw: string; slackRaw: string }>(
        'SELECT amountRaw, slackRaw FROM spends WHERE mint = ? AND at > ? AND id != ?',
        mint,
        Date.now() - DAY_MS,
        exceptId,
      )
      .toArray();
    const total = (column: 'amountRaw' | 'slackRaw'): bigint =>
      rows.reduce((sum, row) => sum + BigInt(row[column]), 0n);
    return { spentRaw: total('amountRaw'), slackRaw: total('slackRaw') };
  }
}
