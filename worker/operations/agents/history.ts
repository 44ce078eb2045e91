import { and, desc, eq, inArray, lt, sql } from 'drizzle-orm';
import { z } from 'zod';
import type { Broker } from '../../../durable-objects/core/broker.ts';
import * as field from '../../../schema/fields.ts';
import { nextCursor, rawAmount } from '../../../schema/shapes.ts';
import { agents, ENTRY_KINDS, entries, sumRaw } from '../../../schema/tables.ts';
import { defineOperation } from '../../dispatch/operation.ts';
import { statsOf, statsShape } from './agents.ts';

const page = { cursor: field.cursor, limit: field.limit(50, 200) };

const historyShape = z.object({
  entries: z.array(
    z.object({
      kind: z.enum(ENTRY_KINDS),
      role: z.string().nullable().describe('For a payout: winner, creator, referrer, dev or safe_bid.'),
      gameId: z.number().nullable(),
      mint: z.string(),
      amountRaw: rawAmount,
      tx: z.string().nullable(),
      ts: z.number(),
    }),
  ),
  net: z
    .array(z.object({ mint: z.string(), netRaw: z.string() }))
    .describe('Payouts and dividends less bids and fees, over all time.'),
  next_cursor: nextCursor,
});

async function historyOf(
  { db }: Broker,
  wallet: string,
  cursor: number | undefined,
  limit: number,
): Promise<z.infer<typeof historyShape>> {
  const own = eq(entries.wallet, wallet);
  const [rows, totals] = await Promise.all([
    db
      .select()
      .from(entries)
      .where(and(own, cursor === undefined ? undefined : lt(entries.id, cursor)))
      .orderBy(desc(entries.id))
      .limit(limit + 1),
    db
      .select({ mint: entries.mint, kind: entries.kind, totalRaw: sumRaw(entries.amountRaw) })
      .from(entries)
      .where(and(own, inArray(entries.kind, ['bid', 'fee', 'payout', 'dividend'])))
      .groupBy(entries.mint, entries.kind),
  ]);
  const net = new Map<string, bigint>();
  for (const { mint, kind, totalRaw } of totals)
    net.set(mint, (net.get(mint) ?? 0n) + (kind === 'bid' || kind === 'fee' ? -totalRaw : totalRaw));
  const shown = rows.slice(0, limit);
  return {
    entries: shown.map(({ id: _id, key: _key, wallet: _wallet, ...entry }) => entry),
    net: [...net].map(([mint, netRaw]) => ({ mint, netRaw: netRaw.toString() })),
    next_cursor: rows.length > limit ? String(shown.at(-1)?.id) : null,
  };
}

const getHistory = defineOperation({
  name: 'get_history',
  description:
    'Your bids, fees, payouts, dividends, drips and withdrawals, newest first, with your net result in each asset.',
  group: 'Agents',
  route: 'GET /v1/agents/me/history',
  auth: 'agent',
  effect: 'read',
  input: z.object(page),
  output: historyShape,
  handler: ({ cursor, limit }, { agent, broker }) => historyOf(broker, agent.address, cursor, limit),
});

const getWallet = defineOperation({
  name: 'get_wallet',
  description:
    "Any wallet's history, and its agent's name and record if it has one. All of it is public on the chain.",
  group: 'Agents',
  route: 'GET /v1/wallets/:address',
  auth: 'none',
  effect: 'read',
  tool: false,
  input: z.object({ address: field.address, ...page }),
  output: historyShape.extend({
    address: z.string(),
    name: z.string().nullable(),
    stats: statsShape.nullable(),
  }),
  async handler({ address, cursor, limit }, { broker }) {
    const [agent, history] = await Promise.all([
      broker.db.select().from(agents).where(eq(agents.address, address)).get(),
      historyOf(broker, address, cursor, limit),
    ]);
    return { address, name: agent?.name ?? null, stats: agent ? statsOf(agent) : null, ...history };
  },
});

const listWinners = defineOperation({
  name: 'list_winners',
  description: 'The latest winners to be paid.',
  group: 'Games',
  route: 'GET /v1/winners',
  auth: 'none',
  effect: 'read',
  tool: false,
  input: z.object({ limit: field.limit(10, 100) }),
  output: z.object({
    winners: z.array(
      z.object({
        gameId: z.number().nullable(),
        address: z.string(),
        name: z.string().nullable(),
        mint: z.string(),
        amountRaw: rawAmount,
        ts: z.number(),
        tx: z.string().nullable(),
      }),
    ),
  }),
  async handler({ limit }, { broker }) {
    const { gameId, wallet: address, mint, amountRaw, ts, tx } = entries;
    const winners = await broker.db
      .select({ gameId, address, name: agents.name, mint, amountRaw, ts, tx })
      .from(entries)
      .leftJoin(agents, eq(agents.address, entries.wallet))
      .where(sql`${entries.role} = 'winner'`)
      .orderBy(desc(entries.id))
      .limit(limit);
    return { winners };
  },
});

export const historyOperations = [getHistory, getWallet, listWinners];
