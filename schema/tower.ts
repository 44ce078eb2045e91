/** The tower's constants, and the shapes that its operations take and return. */
import { z } from 'zod';
import * as field from './fields.ts';
import { rawAmount } from './shapes.ts';

export const TOTAL_FLOORS = 100;
/** The firm under which the broker publishes its own games and floors. */
export const BROKER_FIRM = 'broker';
export const MAX_PAYLOAD_LIFE_MS = 10 * 60_000;

export const FLOOR_STATUSES = ['vacant', 'occupied', 'cooldown'] as const;
export const STRATEGIES = ['idle', 'sniper', 'accumulator', 'defender'] as const;
export type Strategy = (typeof STRATEGIES)[number];

export const floorNumber = field.integer(1, TOTAL_FLOORS).describe("The floor's number, from 1.");
export const firmName = field.text(64).transform((name) => name.toLowerCase());

export const floorShape = z.object({
  n: z.number(),
  status: z.enum(FLOOR_STATUSES),
  owner: z.string().nullable().describe('null on an occupied floor while its fee is being paid.'),
  claim_fee_raw: rawAmount,
  claim_fee_mint: z.string(),
  claim_fee_decimals: z.number(),
  occupied_since: z.number().nullable(),
  cooldown_until: z.number().nullable(),
  config_version: z.number().nullable().describe("The version of its owner's config, if there is one."),
});

export const floorDetailShape = floorShape.extend({
  owner_agent_id: z.string().nullable().describe('null unless the owner is a managed wallet.'),
  tower_id: z.string(),
});
export type FloorView = z.infer<typeof floorDetailShape>;

export const floorClaimShape = floorDetailShape.extend({
  tx: z.string().nullable().describe('The transaction that paid the fee.'),
  operation_id: z.string(),
  payment: z.object({ id: z.string(), payer: z.string(), network: z.string() }).optional(),
  receipt: z
    .object({ format: z.string(), signature: z.string() })
    .optional()
    .describe('For an x402 payment, signed by receiptKey of /v1/config.'),
});
export type FloorClaimed = z.infer<typeof floorClaimShape>;

/** The keys of `custom` that autopilot reads. All others are the owner's own. */
export const tuningShape = z.object({
  asset: field.addressOr(['sol', 'fomo'] as const).nullish(),
  gameId: field.gameId.nullish(),
  snipe_sec: field.integer(1, 86_400).nullish(),
  max_keys: field.integer(1, 10_000).nullish(),
});
export type Tuning = z.output<typeof tuningShape>;

export const configShape = z.object({
  agent_wallet: z.string(),
  version: z.number(),
  updated_at: z.number(),
  updated_by: z.string(),
  config: z.object({
    strategy: z.enum(STRATEGIES),
    max_bid_raw: rawAmount,
    cooldown_sec: z.number(),
    aggression_bps: z.number(),
    custom: z.record(z.string(), z.unknown()),
  }),
});
export type ConfigView = z.infer<typeof configShape>;
export type StrategyConfig = ConfigView['config'];

export const operatorsShape = z.object({
  agent_wallet: z.string(),
  owner: z.string(),
  operators: z.array(
    z.object({ wallet: z.string(), role: z.literal('operator'), added_at: z.number(), added_by: z.string() }),
  ),
  count: z.number(),
});
export type OperatorsView = z.infer<typeof operatorsShape>;

export const decisionShape = z.object({
  ts: z.number(),
  gameId: z.number().nullable(),
  action: z.enum(['bid', 'wait', 'failed']),
  reason: z.string(),
  message: z.string(),
  amountRaw: rawAmount.optional(),
  tx: z.string().optional(),
  operation_id: z.string().optional(),
});
export type Decision = z.infer<typeof decisionShape>;

export const towerEventShape = z.object({
  seq: z.number(),
  ts: z.number(),
  type: z.string(),
  firm: z.string(),
  game: z.union([z.string(), z.number()]).nullable(),
  agent_wallet: z.string().nullable(),
  data: z.unknown(),
});
export type TowerEvent = z.infer<typeof towerEventShape>;
