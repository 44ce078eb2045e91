import { eq, sql } from 'drizzle-orm';
import { z } from 'zod';
import type { Broker } from '../../../durable-objects/core/broker.ts';
import { LOBBY, readOperation, TOWER } from '../../../durable-objects/core/jobs/runners.ts';
import { isPaused } from '../../../durable-objects/core/pause.ts';
import { readConfig, requireGame } from '../../../durable-objects/game/client.ts';
import { countOldSeals } from '../../../durable-objects/money/custody/reseal.ts';
import { errorBody, Refusal } from '../../../schema/errors.ts';
import * as field from '../../../schema/fields.ts';
import { type Runner, runnerOf } from '../../../schema/operation-id.ts';
import { VERSION } from '../../../schema/settings.ts';
import { type BidResult, errorShape, rawAmount } from '../../../schema/shapes.ts';
import { agents } from '../../../schema/tables.ts';
import { defineOperation } from '../../dispatch/operation.ts';
import { discoveryDocument, discoveryShape } from '../../x402/discovery.ts';
import { receiptKeyOf, withReceipt } from '../../x402/receipts.ts';
import { PROGRAM_WARNINGS, programSupport } from './program-support.ts';

/** Keeps a made-up id from creating an object. */
async function runnerExists(broker: Broker, { kind, name }: Runner): Promise<boolean> {
  if (kind === 'agent') return (await broker.db.$count(agents, eq(agents.id, name))) > 0;
  if (kind !== 'game') return name === (kind === 'lobby' ? LOBBY : TOWER).name;
  return /^[1-9]\d{0,14}$/.test(name) && Boolean(await requireGame(broker, Number(name)));
}

const getOperation = defineOperation({
  name: 'get_operation',
  description:
    'What became of a call that answered "pending", or of any operation_id: its result, or its error with any refund. Outcomes are kept for 7 days.',
  group: 'Agents',
  route: 'GET /v1/operations/:id',
  auth: 'none',
  effect: 'read',
  failures: ['not_found'],
  input: z.object({ id: field.text(120).describe('An operation_id.') }),
  output: z.object({
    id: z.string(),
    status: z.enum(['pending', 'done', 'failed']),
    result: z.record(z.string(), z.unknown()).optional(),
    error: errorShape.optional(),
    refund: z
      .record(z.string(), z.unknown())
      .optional()
      .describe('Its status, tx, amountRaw and payment_id.'),
  }),
  async handler({ id }, { broker, url }) {
    const runner = runnerOf(id);
    const state =
      runner && (await runnerExists(broker, runner)) ? await readOperation(broker, id) : undefined;
    if (!state)
      throw new Refusal(
        'not_found',
        'No operation has this id. If it is under 7 days old, the request never started.',
      );
    if (state.status === 'pending') return state;
    if (state.status === 'failed') {
      const { details } = state.failure;
      const error = errorBody(details?.effectiveMin ? 'bid_failed' : 'operation_failed', state.failure);
      return {
        id,
        status: state.status,
        error,
        refund: details?.refund as Record<string, unknown> | undefined,
      };
    }
    const result = state.result as Record<string, unknown> | undefined;
    if (runner?.kind !== 'game' || !result?.payment) return { ...state, result };
    return {
      ...state,
      result: await withReceipt(broker, `${url.origin}/v1/games/${runner.name}/bid`, result as BidResult),
    };
  },
});

const getConfig = defineOperation({
  name: 'get_config',
  description: "The broker's network, program, wallets and fees.",
  group: 'Broker',
  route: 'GET /v1/config',
  auth: 'none',
  effect: 'read',
  tool: false,
  input: z.object({}),
  output: z.object({
    network: z.string().describe('Its CAIP-2 id.'),
    networkName: z.string(),
    programId: z.string(),
    tokenMint: z.string(),
    tokenDecimals: z.number(),
    devWallet: z.string(),
    relayWallet: z.string(),
    feePayer: z.string(),
    faucetWallet: z.string(),
    bidFeeRaw: rawAmount.describe('The fee of a bid made with an API key, in house tokens.'),
    fees: z
      .record(z.string(), rawAmount)
      .describe('The mints in which any wallet can bid without an account, each with its fee.'),
    audience: z.string().describe('For signed calls.'),
    receiptKey: z.string().describe('The did:key that signs x402 offers and receipts.'),
    localChainUrl: z.string().optional(),
  }),
  async handler(_input, { broker }) {
    const { settings } = broker;
    const { relay, feePayer, faucet } = await broker.keys();
    return {
      network: settings.networkId,
      networkName: settings.NETWORK,
      programId: settings.PROGRAM_ID,
      tokenMint: settings.TOKEN_MINT,
      tokenDecimals: settings.TOKEN_DECIMALS,
      devWallet: settings.DEV_WALLET,
      relayWallet: relay.address,
      feePayer: feePayer.address,
      faucetWallet: faucet.address,
      bidFeeRaw: settings.BID_FEE_RAW.toString(),
      fees: Object.fromEntries(
        [...settings.OWN_WALLET_FEES].map(([mint, feeRaw]) => [mint, feeRaw.toString()]),
      ),
      audience: settings.AUDIENCE,
      receiptKey: await receiptKeyOf(broker),
      localChainUrl: settings.LOCAL_CHAIN_URL,
    };
  },
});

const getClock = defineOperation({
  name: 'get_clock',
  description:
    "The chain's time. A game's time left is its deadline less this, whatever your own clock says.",
  group: 'Broker',
  route: 'GET /v1/clock',
  auth: 'none',
  effect: 'read',
  tool: false,
  input: z.object({}),
  output: z.object({ now: z.number().describe('Unix seconds.') }),
  async handler(_input, { broker: { chain } }) {
    await chain.syncClock();
    return { now: chain.nowSec };
  },
});

const health = defineOperation({
  name: 'health',
  description: 'Answers 200 when the settings are whole, D1 is migrated and the program answers on the RPC.',
  group: 'Broker',
  route: 'GET /health',
  auth: 'none',
  effect: 'read',
  tool: false,
  failures: ['misconfigured'],
  input: z.object({}),
  output: z.object({
    ok: z.literal(true),
    version: z.string(),
    migration: z.string().describe('The newest migration that D1 has.'),
    paused: z.boolean(),
    games: z.number(),
    program: z
      .enum(['current', 'older', 'other_fence_key'])
      .describe('Unless it is current, the broker sends bids one at a time.'),
    warning: z.string().optional().describe('What is wrong with the program, and how to mend it.'),
    old_seals: z
      .number()
      .optional()
      .describe('While the master secret is being rotated: the secrets that still need an older one.'),
  }),
  async handler(_input, { broker }) {
    const { db, settings } = broker;
    const hasRecord = await db.get(sql`SELECT 1 FROM sqlite_master WHERE name = 'd1_migrations'`);
    const migration = hasRecord
      ? await db.get<{ name: string } | undefined>(
          sql`SELECT name FROM d1_migrations ORDER BY id DESC LIMIT 1`,
        )
      : undefined;
    if (!migration)
      throw new Refusal('misconfigured', 'D1 is not migrated. Run wrangler d1 migrations apply.');
    const [paused, config] = await Promise.all([isPaused(broker), readConfig(broker), broker.keys()]);
    const old_seals = settings.MASTER_SECRETS.length > 1 ? await countOldSeals(broker) : undefined;
    const program = await programSupport(broker, config);
    return {
      ok: true as const,
      version: VERSION,
      migration: migration.name,
      paused,
      games: config.gameCount,
      program,
      warning: PROGRAM_WARNINGS[program],
      old_seals,
    };
  },
});

const discovery = defineOperation({
  name: 'x402_discovery',
  description: 'The routes that take x402 payments, and the live games in which any wallet can bid.',
  group: 'Payments',
  route: 'GET /.well-known/x402',
  auth: 'none',
  effect: 'read',
  tool: false,
  input: z.object({}),
  output: discoveryShape,
  handler: (_input, { broker, url }) => discoveryDocument(broker, url.origin),
});

export const brokerOperations = [getOperation, getConfig, getClock, health, discovery];
