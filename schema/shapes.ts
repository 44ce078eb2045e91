/** The shapes that several operations return. */

import { z } from 'zod';
import { WARNINGS, type Warning } from './warnings.ts';

export const rawAmount = z.string().describe('Raw units, in decimal.');
export const nextCursor = z
  .string()
  .nullable()
  .describe('Pass it as cursor for the next page. null at the end.');

export const gameShape = z.object({
  gameId: z.number(),
  creator: z.string(),
  lastBidder: z
    .string()
    .nullable()
    .describe('The head, who wins if the clock runs out. null before the first bid.'),
  deadline: z.number().describe('Unix seconds. 0 until the first bid.'),
  tokenPot: rawAmount,
  effectiveMin: rawAmount.describe('The lowest bid that the game takes now.'),
  totalBids: z.number(),
  keys: z.number(),
  gameOver: z.boolean(),
  status: z.enum(['warmup', 'live', 'settled', 'closed', 'cancelled']),
  winnerBps: z.number(),
  creatorBps: z.number(),
  referrerBps: z.number(),
  devBps: z.number(),
  dividendBps: z.number(),
  tokenMint: z.string().describe('A mint, or "sol".'),
  tokenDecimals: z.number(),
  minBidRaw: rawAmount,
  minIncrementBps: z.number(),
  roundDurationSec: z.number(),
  antiSnipeThresholdSec: z.number(),
  antiSnipeExtensionSec: z.number(),
  mode: z.enum(['keys', 'doubling']),
  address: z.string(),
  vault: z.string(),
  warnings: z
    .array(z.enum(Object.keys(WARNINGS) as Warning[]))
    .describe('Risks of its mint or its settings.'),
});
export type GameView = z.infer<typeof gameShape>;

const payout = z.object({
  address: z.string(),
  amountRaw: rawAmount,
  paid: z.boolean(),
  tx: z.string().nullable(),
});

export const payoutsShape = z.object({
  winner: payout,
  creator: payout,
  ref: payout.optional(),
  dev: payout,
  safeBids: z
    .array(payout.extend({ n: z.number(), royaltyRaw: rawAmount }))
    .optional()
    .describe('Doubling games: each refunded bid, royalty included.'),
});
export type PayoutsView = z.infer<typeof payoutsShape>;

export const gameDetailShape = gameShape.extend({
  divPerKeyScaled: z.string().describe('Dividends per key so far, times 10^18.'),
  yourKeys: z.number().optional(),
  yourClaimableDividend: rawAmount.optional(),
  payouts: payoutsShape.optional(),
});
export type GameDetailView = z.infer<typeof gameDetailShape>;

export const bidShape = z.object({
  n: z.number(),
  bidder: z.string(),
  amountRaw: rawAmount,
  potRaw: rawAmount.describe('The pot after this bid.'),
  ts: z.number(),
  tx: z.string().nullable(),
  safe: z.boolean().describe('Doubling games: five later bids exist, so this one is refunded.'),
  royaltyRaw: rawAmount.describe('What a safe bid earns if the game ends as it stands.'),
});
export type BidView = z.infer<typeof bidShape>;

export const holderShape = z.object({
  wallet: z.string(),
  keys: z.number(),
  owedRaw: rawAmount,
  claimedRaw: rawAmount,
});
export type HolderView = z.infer<typeof holderShape>;

export const bidResultShape = z.object({
  tx: z.string(),
  gameId: z.number(),
  n: z.number(),
  bidder: z.string(),
  amountRaw: rawAmount,
  x402_paid: z.boolean(),
  x402_fee_tx: z.string().nullable(),
  newDeadline: z.number(),
  newEffectiveMin: rawAmount,
  isHead: z.boolean(),
  keysIssued: z.number(),
  operation_id: z.string(),
  payment: z
    .object({ id: z.string(), payer: z.string(), network: z.string() })
    .optional()
    .describe('The x402 payment or credit that the bid used.'),
  receipt: z
    .object({ format: z.string(), signature: z.string() })
    .optional()
    .describe('For that payment, signed by receiptKey of /v1/config.'),
});
export type BidResult = z.infer<typeof bidResultShape>;

const limitFields = {
  max_bid_raw: rawAmount.nullable(),
  daily_spend_raw: rawAmount.nullable().describe('The most that bids may add up to in any 24 hours.'),
};

export const limitsShape = z.object({
  mint: z.string(),
  ...limitFields,
  spent_today_raw: rawAmount,
  pending: z
    .object({ ...limitFields, effective_at: z.number() })
    .nullable()
    .describe('Looser limits, and when they take effect.'),
});
export type LimitsView = z.infer<typeof limitsShape>;

export const dripShape = z.object({
  tx: z.string(),
  sol_lamports_sent: rawAmount,
  fomo_raw_sent: rawAmount,
  drips_remaining: z.number(),
  next_allowed_at: z.number().nullable(),
});
export type DripResult = z.infer<typeof dripShape>;

export const pendingShape = z.object({
  status: z.literal('pending'),
  operation_id: z.string(),
  message: z.string(),
});

export const errorShape = z.object({
  ok: z.literal(false),
  error: z.string(),
  reason: z.string(),
  message: z.string(),
  retriable: z.boolean(),
  details: z.record(z.string(), z.unknown()).optional(),
});
