/** D1. Amounts are decimal text, since SQLite rounds past 2^53. Times are unix milliseconds. */
import type { Address } from '@solana/kit';
import { type SQL, type SQLWrapper, sql } from 'drizzle-orm';
import { index, integer, sqliteTable, text } from 'drizzle-orm/sqlite-core';

export const agents = sqliteTable(
  'agents',
  {
    id: text('id').primaryKey(),
    name: text('name').notNull().unique(),
    address: text('address').$type<Address>().notNull().unique(),
    custody: text('custody', { enum: ['embedded', 'privy'] }).notNull(),
    walletId: text('wallet_id').notNull(),
    sealedKey: text('sealed_key'),
    apiKeyHash: text('api_key_hash').notNull().unique(),
    createdAt: integer('created_at').notNull(),
    bids: integer('bids').notNull().default(0),
    wins: integer('wins').notNull().default(0),
    /** House tokens won, as `high * SPLIT + low`, so that SQL can add and sort them exactly. */
    winningsHigh: integer('winnings_high').notNull().default(0),
    winningsLow: integer('winnings_low').notNull().default(0),
    lastBidAt: integer('last_bid_at'),
    lastBidGameId: integer('last_bid_game_id'),
  },
  (table) => [
    index('agents_by_bids').on(table.bids),
    index('agents_by_last_bid').on(table.lastBidAt),
    index('agents_by_winnings').on(table.winningsHigh, table.winningsLow),
  ],
);

/** An index of games, written by their objects. It may trail the chain and never decides anything. */
export const games = sqliteTable(
  'games',
  {
    id: integer('id').primaryKey(),
    address: text('address').$type<Address>().notNull(),
    seq: integer('seq').notNull(),
    status: text('status', { enum: ['warmup', 'live', 'settled', 'closed', 'cancelled'] }).notNull(),
    mint: text('mint').notNull(),
    deadline: integer('deadline').notNull(),
    endedAt: integer('ended_at'),
    /** When the cron handler last compared the game with the chain. */
    checkedAt: integer('checked_at').notNull().default(0),
    /** The game as the API lists it, in JSON. */
    view: text('view').notNull(),
  },
  (table) => [index('games_by_status').on(table.status, table.id), index('games_by_end').on(table.endedAt)],
);

export const ENTRY_KINDS = ['bid', 'fee', 'payout', 'dividend', 'drip', 'withdrawal'] as const;

/** What each wallet paid and was paid. `key` makes a repeated write harmless. */
export const entries = sqliteTable(
  'entries',
  {
    id: integer('id').primaryKey(),
    key: text('key').notNull().unique(),
    wallet: text('wallet').notNull(),
    kind: text('kind', { enum: ENTRY_KINDS }).notNull(),
    /** For a payout: winner, creator, referrer, dev or safe_bid. */
    role: text('role'),
    gameId: integer('game_id'),
    mint: text('mint').notNull(),
    amountRaw: text('amount_raw').notNull(),
    tx: text('tx'),
    ts: integer('ts').notNull(),
  },
  (table) => [
    index('entries_by_wallet').on(table.wallet, table.id),
    index('entries_of_winners').on(table.id).where(sql`role = 'winner'`),
  ],
);

/**
 * The ledger: one row for each payment. `unpaid` was verified and never charged; `credit` is paid and unspent.
 * While `operationId` is set on either, that operation alone may settle or spend the payment.
 */
export const payments = sqliteTable(
  'payments',
  {
    /** The hash of an x402 payment's message, a ticket's nonce, or the operation that paid from a wallet. */
    id: text('id').primaryKey(),
    method: text('method', { enum: ['wallet', 'ticket', 'exact'] }).notNull(),
    purpose: text('purpose', { enum: ['fee', 'bid', 'floor'] }).notNull(),
    state: text('state', { enum: ['unpaid', 'credit', 'used', 'refunding', 'refunded'] }).notNull(),
    operationId: text('operation_id'),
    agentId: text('agent_id'),
    payer: text('payer').notNull(),
    network: text('network').notNull(),
    asset: text('asset').notNull(),
    amountRaw: text('amount_raw').notNull(),
    /** The part of the amount that is the broker's. */
    feeRaw: text('fee_raw').notNull(),
    gameId: integer('game_id'),
    tx: text('tx'),
    /** The transaction of what was bought, or of the refund. */
    outcomeTx: text('outcome_tx'),
    createdAt: integer('created_at').notNull(),
    updatedAt: integer('updated_at').notNull(),
  },
  (table) => [
    index('payments_by_agent').on(table.agentId, table.state),
    index('payments_by_state').on(table.state, table.updatedAt),
    index('payments_by_operation').on(table.operationId),
    index('payments_by_time').on(table.createdAt),
  ],
);

export const webhooks = sqliteTable(
  'webhooks',
  {
    id: text('id').primaryKey(),
    agentId: text('agent_id')
      .notNull()
      .references(() => agents.id),
    url: text('url').notNull(),
    events: text('events', { mode: 'json' }).$type<string[]>().notNull(),
    gameId: integer('game_id'),
    sealedSecret: text('sealed_secret').notNull(),
    createdAt: integer('created_at').notNull(),
  },
  (table) => [index('webhooks_by_agent').on(table.agentId), index('webhooks_by_game').on(table.gameId)],
);

export const firms = sqliteTable('firms', {
  id: text('id').primaryKey(),
  sealedSecret: text('sealed_secret').notNull(),
  createdAt: integer('created_at').notNull(),
  rotatedAt: integer('rotated_at'),
});

/** Broker-wide values: `paused` (0 or 1), and `adopted`, the highest game id that the cron handler has seen. */
export const marks = sqliteTable('marks', {
  name: text('name', { enum: ['paused', 'adopted'] }).primaryKey(),
  value: integer('value').notNull(),
});

/** Jobs that keep failing, reported by the objects that run them and removed when they finish. */
export const stuckJobs = sqliteTable('stuck_jobs', {
  /** `<runner kind>:<runner name>:<job id>` */
  id: text('id').primaryKey(),
  runnerKind: text('holder_kind', { enum: ['game', 'agent', 'lobby', 'tower'] }).notNull(),
  runnerName: text('holder_name').notNull(),
  kind: text('kind').notNull(),
  attempts: integer('attempts').notNull(),
  lastError: text('last_error').notNull(),
  since: integer('since').notNull(),
  /** The signatures that it is held for, if no node can say whether they landed. */
  undecided: text('undecided', { mode: 'json' }).$type<string[]>(),
});

/** Mints in which the relay wallet did not hold what the ledger says, in the last `runs` runs of the cron handler. */
export const relayDifferences = sqliteTable('relay_differences', {
  mint: text('mint').primaryKey(),
  heldRaw: text('held_raw').notNull(),
  owedRaw: text('owed_raw').notNull(),
  runs: integer('runs').notNull(),
  since: integer('since').notNull(),
});

export const SPLIT = 1_000_000_000n;

/** The exact sum of a column of amounts: SQL adds the last nine digits and the rest apart. */
export function sumRaw(column: SQLWrapper): SQL<bigint> {
  const high = sql`coalesce(sum(cast(substr(${column}, 1, max(length(${column}) - 9, 0)) as integer)), 0)`;
  const low = sql`coalesce(sum(cast(substr(${column}, -9) as integer)), 0)`;
  return sql`${high} || ' ' || ${low}`.mapWith((both: string) => {
    const [highSum = '0', lowSum = '0'] = both.split(' ');
    return BigInt(highSum) * SPLIT + BigInt(lowSum);
  });
}
