import { z } from 'zod';
import { readFigures } from '../../../durable-objects/core/recorder.ts';
import { VERSION } from '../../../schema/settings.ts';
import { defineOperation } from '../../dispatch/operation.ts';
import { cached } from './cached.ts';
import { paymentFigures, paymentFiguresShape } from './payment-figures.ts';
import { CONTENT_TYPE } from './prometheus.ts';
import { scrape } from './scrape.ts';

const getStats = defineOperation({
  name: 'get_stats',
  description: 'How the MCP endpoint is used: sessions, and calls and errors for each tool.',
  group: 'Broker',
  route: 'GET /v1/stats/mcp',
  auth: 'none',
  effect: 'read',
  input: z.object({}),
  output: z.object({
    sessions: z.object({
      active: z.number().describe('Used in the last 5 minutes, and not ended.'),
      last_24h: z.number(),
      lifetime: z.number(),
      median_duration_sec: z.number().describe('Over the last 24 hours.'),
    }),
    tools: z
      .array(z.object({ name: z.string(), calls: z.number(), errors: z.number(), error_rate: z.number() }))
      .describe('Those that have been called over MCP, most calls first.'),
    uptime_sec: z.number().describe('Since this version first answered.'),
    broker_version: z.string(),
  }),
  async handler(_input, { broker }) {
    const { calls, sessions, releasedAt } = await readFigures(broker);
    const sum = (rows: typeof calls): number => rows.reduce((total, { count }) => total + count, 0);
    const byTool = Map.groupBy(
      calls.filter(({ surface }) => surface === 'mcp'),
      ({ operation }) => operation,
    );
    const tools = [...byTool].map(([name, rows]) => {
      const errors = sum(rows.filter(({ outcome }) => outcome !== 'ok'));
      return { name, calls: sum(rows), errors, error_rate: errors / sum(rows) };
    });
    return {
      sessions,
      tools: tools.sort((a, b) => b.calls - a.calls),
      uptime_sec: Math.max(0, Math.floor((Date.now() - releasedAt) / 1000)),
      broker_version: VERSION,
    };
  },
});

const readPaymentFigures = cached(paymentFigures);

const getPaymentStats = defineOperation({
  name: 'get_payment_stats',
  description:
    'Volume, revenue, count and payers in each asset, and the latest payments. It may be a minute old.',
  group: 'Payments',
  route: 'GET /v1/stats/payments',
  auth: 'none',
  effect: 'read',
  tool: false,
  input: z.object({}),
  output: paymentFiguresShape,
  handler: (_input, { broker }) => readPaymentFigures(broker),
});

const metrics = defineOperation({
  name: 'metrics',
  description:
    "Requests, payments, confirmation times, queues and the broker's balances, as Prometheus text.",
  group: 'Broker',
  route: 'GET /metrics',
  auth: 'none',
  effect: 'read',
  tool: false,
  input: z.object({}),
  output: z.object({}),
  handler: async (_input, { broker }) =>
    new Response(await scrape(broker), {
      headers: { 'Content-Type': CONTENT_TYPE, 'Cache-Control': 'no-store' },
    }),
});

export const statsOperations = [getStats, getPaymentStats, metrics];
