/** Sums over the ledger. A payment counts once it is paid, and no longer if it is given back. */
import { and, count, countDistinct, desc, gt, inArray, ne } from 'drizzle-orm';
import { z } from 'zod';
import type { Broker } from '../../../durable-objects/core/broker.ts';
import { DAY_MS } from '../../../schema/limits.ts';
import { rawAmount } from '../../../schema/shapes.ts';
import { payments, sumRaw } from '../../../schema/tables.ts';

const LATEST = 25;

const periodShape = z.object({
  count: z.number(),
  unique_payers: z.number(),
  volumeRaw: rawAmount.describe('All that was paid, in raw units.'),
  revenueRaw: rawAmount.describe('The fees in it, in raw units.'),
});

export const paymentFiguresShape = z.object({
  assets: z.array(
    z.object({
      network: z.string(),
      asset: z.string(),
      last_24h: periodShape,
      last_7d: periodShape,
      all_time: periodShape,
    }),
  ),
  latest: z.array(
    z.object({
      ts: z.number(),
      payer: z.string(),
      network: z.string(),
      asset: z.string(),
      amountRaw: rawAmount,
      feeRaw: rawAmount,
      method: z.enum(payments.method.enumValues),
      purpose: z.enum(payments.purpose.enumValues),
      state: z.enum(payments.state.enumValues),
      gameId: z.number().nullable(),
      tx: z.string().nullable(),
    }),
  ),
});

export function totalsSince({ db }: Broker, since: number) {
  const { network, asset, payer, amountRaw, feeRaw, state, createdAt } = payments;
  return db
    .select({
      network,
      asset,
      count: count(),
      unique_payers: countDistinct(payer),
      volumeRaw: sumRaw(amountRaw),
      revenueRaw: sumRaw(feeRaw),
    })
    .from(payments)
    .where(and(inArray(state, ['credit', 'used']), gt(createdAt, since)))
    .groupBy(network, asset);
}

export async function paymentFigures(broker: Broker): Promise<z.infer<typeof paymentFiguresShape>> {
  // A payment's id and its operation's id stay private: one is a ticket's nonce, the other opens an outcome.
  const {
    createdAt: ts,
    payer,
    network,
    asset,
    amountRaw,
    feeRaw,
    method,
    purpose,
    state,
    gameId,
    tx,
  } = payments;
  const [day, week, all, latest] = await Promise.all([
    totalsSince(broker, Date.now() - DAY_MS),
    totalsSince(broker, Date.now() - 7 * DAY_MS),
    totalsSince(broker, 0),
    broker.db
      .select({ ts, payer, network, asset, amountRaw, feeRaw, method, purpose, state, gameId, tx })
      .from(payments)
      .where(ne(state, 'unpaid'))
      .orderBy(desc(ts))
      .limit(LATEST),
  ]);
  const assets = all.map(({ network, asset }) => {
    const period = (rows: typeof all): z.infer<typeof periodShape> => {
      const row = rows.find((found) => found.network === network && found.asset === asset);
      return {
        count: row?.count ?? 0,
        unique_payers: row?.unique_payers ?? 0,
        volumeRaw: String(row?.volumeRaw ?? 0n),
        revenueRaw: String(row?.revenueRaw ?? 0n),
      };
    };
    return { network, asset, last_24h: period(day), last_7d: period(week), all_time: period(all) };
  });
  return { assets, latest };
}
