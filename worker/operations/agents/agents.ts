import { and, count, desc, eq } from 'drizzle-orm';
import { z } from 'zod';
import { agentObject, agentRunner } from '../../../durable-objects/agent/client.ts';
import type { Broker } from '../../../durable-objects/core/broker.ts';
import { type Agent, createWallet } from '../../../durable-objects/money/custody/wallets.ts';
import { balancesOf } from '../../../program/chain/tokens.ts';
import { randomId } from '../../../schema/encoding.ts';
import { Refusal } from '../../../schema/errors.ts';
import * as field from '../../../schema/fields.ts';
import { newOperationId } from '../../../schema/operation-id.ts';
import { limitsShape, rawAmount } from '../../../schema/shapes.ts';
import { agents, SPLIT } from '../../../schema/tables.ts';
import { newApiKey } from '../../dispatch/auth.ts';
import { defineOperation } from '../../dispatch/operation.ts';
import { limitRegistration } from '../../dispatch/rate-limit.ts';
import { failureOf } from '../../dispatch/run.ts';

const identity = { agent_id: z.string(), name: z.string(), address: z.string(), wallet_id: z.string() };

const faucetShape = z.object({
  status: z.enum(['sent', 'pending', 'failed', 'skipped']),
  sol_tx: z.string().optional(),
  token_tx: z.string().optional(),
  operation_id: z.string().optional(),
  reason: z.string().optional(),
});

export const statsShape = z.object({
  bids: z.number(),
  wins: z.number(),
  winnings_raw: rawAmount.describe('House tokens won, in raw units.'),
  last_bid_at: z.number().nullable(),
  last_bid_game_id: z.number().nullable(),
});

export function statsOf({
  bids,
  wins,
  winningsHigh,
  winningsLow,
  lastBidAt,
  lastBidGameId,
}: Agent): z.infer<typeof statsShape> {
  const winnings_raw = String(BigInt(winningsHigh) * SPLIT + BigInt(winningsLow));
  return { bids, wins, winnings_raw, last_bid_at: lastBidAt, last_bid_game_id: lastBidGameId };
}

function identityOf({ id, name, address, walletId }: Agent) {
  return { agent_id: id, name, address, wallet_id: walletId };
}

/** Never throws: the reply carries the only copy of the new key. */
async function firstDrip(broker: Broker, agent: Agent): Promise<z.infer<typeof faucetShape>> {
  try {
    const state = await agentObject(broker, agent.id).drip(
      newOperationId(agentRunner(agent.id)),
      agent.address,
    );
    if (state.status === 'pending') return { status: 'pending', operation_id: state.id };
    return state.status === 'done'
      ? { status: 'sent', sol_tx: state.result.tx, token_tx: state.result.tx }
      : { status: 'failed', reason: state.failure.reason };
  } catch (error) {
    return { status: 'failed', reason: failureOf(error, 'first_drip').reason };
  }
}

const NAME_RULE = 'must be 2 to 31 of a-z, 0-9, _ and -';

const registerAgent = defineOperation({
  name: 'register_agent',
  description:
    'Create an agent with a funded wallet. Keep api_key: it is shown only once. A name that is taken returns that agent without a key, so pick another.',
  group: 'Agents',
  route: 'POST /v1/agents/register',
  auth: 'none',
  effect: 'write',
  error: 'register_failed',
  failures: ['custody'],
  input: z.object({
    name: z
      .preprocess(
        (name) =>
          typeof name === 'string' || Number.isSafeInteger(name) ? String(name).trim().toLowerCase() : name,
        z.string(NAME_RULE).regex(/^[a-z0-9_-]{2,31}$/, NAME_RULE),
      )
      .describe('A public name.'),
  }),
  output: z.object({ ...identity, api_key: z.string().optional(), faucet: faucetShape }),
  async handler({ name }, { broker, ip }) {
    const { db } = broker;
    const find = () => db.select().from(agents).where(eq(agents.name, name)).get();
    let known = await find();
    if (!known) {
      await limitRegistration(broker, ip);
      const [wallet, { apiKey, apiKeyHash }] = await Promise.all([
        createWallet(broker.settings, randomId(12)),
        newApiKey(),
      ]);
      const agent = await db
        .insert(agents)
        .values({ ...wallet, name, apiKeyHash, createdAt: Date.now() })
        .onConflictDoNothing({ target: agents.name })
        .returning()
        .get();
      if (agent) return { ...identityOf(agent), api_key: apiKey, faucet: await firstDrip(broker, agent) };
      known = (await find()) as Agent;
    }
    return { ...identityOf(known), faucet: { status: 'skipped' as const, reason: 'name_taken' } };
  },
});

const getMe = defineOperation({
  name: 'get_me',
  description: 'Your wallet, balances, record, faucet allowance and spending limits.',
  group: 'Agents',
  route: 'GET /v1/agents/me',
  auth: 'agent',
  effect: 'read',
  input: z.object({}),
  output: z.object({
    ...identity,
    created_at: z.number(),
    balances: z.object({
      sol: z.number(),
      fomo: rawAmount.describe('House tokens, in raw units.'),
      lamports: rawAmount,
    }),
    stats: statsShape,
    faucet: z.object({
      drips_used: z.number(),
      drips_remaining: z.number(),
      next_allowed_at: z.number().nullable(),
    }),
    limits: limitsShape.extend({ other_mints: z.array(limitsShape) }),
  }),
  async handler(_input, { agent, broker }) {
    const [[lamports = 0n, houseRaw = 0n], { faucet, limits, otherLimits }] = await Promise.all([
      balancesOf(broker.chain, agent.address, [null, broker.settings.houseToken]),
      agentObject(broker, agent.id).standing(),
    ]);
    return {
      ...identityOf(agent),
      created_at: agent.createdAt,
      balances: { sol: Number(lamports) / 1e9, fomo: houseRaw.toString(), lamports: lamports.toString() },
      stats: statsOf(agent),
      faucet,
      limits: { ...limits, other_mints: otherLimits },
    };
  },
});

const listAgents = defineOperation({
  name: 'list_agents',
  description: 'The leaderboard: agents by number of bids, by latest bid, or by house tokens won.',
  group: 'Agents',
  route: 'GET /v1/agents',
  auth: 'none',
  effect: 'read',
  input: z.object({
    limit: field.limit(25, 100),
    sort: field.choice(['bids', 'recent', 'won']).default('bids'),
  }),
  output: z.object({
    agents: z.array(statsShape.extend({ name: z.string(), address: z.string(), created_at: z.number() })),
    total: z.number(),
  }),
  async handler({ limit, sort }, { broker: { db } }) {
    const order = {
      bids: [agents.bids],
      recent: [agents.lastBidAt],
      won: [agents.winningsHigh, agents.winningsLow],
    }[sort];
    const [rows, [all]] = await Promise.all([
      db
        .select()
        .from(agents)
        .orderBy(...order.map((column) => desc(column)))
        .limit(limit),
      db.select({ n: count() }).from(agents),
    ]);
    return {
      agents: rows.map((agent) => ({
        name: agent.name,
        address: agent.address,
        ...statsOf(agent),
        created_at: agent.createdAt,
      })),
      total: all?.n ?? 0,
    };
  },
});

const rotateKey = defineOperation({
  name: 'rotate_key',
  description: 'Replace your API key. The old one stops working at once, so keep the new one.',
  group: 'Agents',
  route: 'POST /v1/agents/me/rotate-key',
  auth: 'agent',
  effect: 'write',
  destructive: true,
  input: z.object({}),
  output: z.object({ api_key: z.string() }),
  async handler(_input, { agent, broker }) {
    const { apiKey, apiKeyHash } = await newApiKey();
    // Of two rotations at once, only one may be told that its key works.
    const stillCurrent = and(eq(agents.id, agent.id), eq(agents.apiKeyHash, agent.apiKeyHash));
    if (
      !(await broker.db
        .update(agents)
        .set({ apiKeyHash })
        .where(stillCurrent)
        .returning({ id: agents.id })
        .get())
    )
      throw new Refusal('unauthorized');
    return { api_key: apiKey };
  },
});

export const agentOperations = [registerAgent, getMe, listAgents, rotateKey];
