/** The body of /metrics. A source that is down leaves out its own series and no others. */

import { count, desc, eq } from 'drizzle-orm';
import type { Broker } from '../../../durable-objects/core/broker.ts';
import { readFigures } from '../../../durable-objects/core/recorder.ts';
import { gameObject } from '../../../durable-objects/game/client.ts';
import { readRelayDifferences } from '../../../durable-objects/money/relay-balance.ts';
import { readHolding } from '../../../program/chain/tokens.ts';
import { tokenAccountAddress } from '../../../program/client/addresses.ts';
import { logError } from '../../../schema/log.ts';
import { VERSION } from '../../../schema/settings.ts';
import { games, payments, stuckJobs } from '../../../schema/tables.ts';
import { within } from '../../../schema/time.ts';
import { cached } from './cached.ts';
import { totalsSince } from './payment-figures.ts';
import { family } from './prometheus.ts';

/** Within Prometheus's default of 10 s for a whole scrape. */
const SOURCE_TIMEOUT_MS = 5000;
const MAX_GAMES_ASKED = 100;

async function counters(broker: Broker): Promise<string[]> {
  const { calls, confirmations, sessions } = await readFigures(broker);
  const { buckets, totalMs } = confirmations;
  return [
    family(
      'requests_total',
      'counter',
      'Calls of operations. The outcome is ok or the reason of the failure.',
      calls.map(({ count: value, ...labels }) => ({ value, labels })),
    ),
    family('confirmation_seconds', 'histogram', 'From first sending a transaction to its confirmation.', [
      ...buckets.map(({ boundMs, count: value }) => ({
        suffix: '_bucket',
        labels: { le: Number.isFinite(boundMs) ? boundMs / 1000 : '+Inf' },
        value,
      })),
      { suffix: '_sum', value: totalMs / 1000 },
      { suffix: '_count', value: buckets.at(-1)?.count ?? 0 },
    ]),
    family('mcp_sessions', 'gauge', 'MCP sessions used in the last 5 minutes.', [{ value: sessions.active }]),
  ];
}

/** Gauges, because a refund takes a payment out again. */
async function ledger(broker: Broker): Promise<string[]> {
  const { db } = broker;
  const { method, state } = payments;
  const [totals, states, stuck, differences] = await Promise.all([
    totalsSince(broker, 0),
    db.select({ method, state, value: count() }).from(payments).groupBy(method, state),
    db.$count(stuckJobs),
    readRelayDifferences(broker),
  ]);
  const perAsset = (sum: 'volumeRaw' | 'revenueRaw') =>
    totals.map((row) => ({ value: row[sum], labels: { network: row.network, asset: row.asset } }));
  return [
    family(
      'payments',
      'gauge',
      'Payments in the ledger.',
      states.map(({ value, ...labels }) => ({ value, labels })),
    ),
    family('payment_volume_raw', 'gauge', 'Raw units paid and not refunded.', perAsset('volumeRaw')),
    family('revenue_raw', 'gauge', 'Fees earned, in raw units.', perAsset('revenueRaw')),
    family('stuck_jobs', 'gauge', 'Jobs that keep failing.', [{ value: stuck }]),
    family(
      'relay_difference_raw',
      'gauge',
      'What the relay holds over what the ledger says, if they differ.',
      differences.map(({ mint, difference_raw }) => ({ labels: { mint }, value: BigInt(difference_raw) })),
    ),
  ];
}

async function queues(broker: Broker): Promise<string[]> {
  const { db } = broker;
  const { id, status } = games;
  const [statuses, live] = await Promise.all([
    db.select({ status, value: count() }).from(games).groupBy(status),
    db.select({ id }).from(games).where(eq(status, 'live')).orderBy(desc(id)).limit(MAX_GAMES_ASKED),
  ]);
  const depths = await Promise.all(live.map((game) => gameObject(broker, game.id).queued()));
  return [
    family(
      'games',
      'gauge',
      'Games in the index.',
      statuses.map(({ value, ...labels }) => ({ value, labels })),
    ),
    family('bid_queue_depth', 'gauge', `Bids that wait, in the newest ${MAX_GAMES_ASKED} live games.`, [
      { value: depths.reduce((sum, depth) => sum + depth, 0) },
    ]),
    family('bid_queue_depth_max', 'gauge', 'The longest of those queues.', [
      { value: Math.max(0, ...depths) },
    ]),
  ];
}

async function wallets(broker: Broker): Promise<string[]> {
  const { chain, settings } = broker;
  const { feePayer, relay, faucet } = await broker.keys();
  const owners = Object.entries({
    fee_payer: feePayer.address,
    relay: relay.address,
    faucet: faucet.address,
    dev: settings.DEV_WALLET,
  });
  const mints = [...new Set([settings.TOKEN_MINT, ...settings.OWN_WALLET_FEES.keys()])];
  const accounts = await chain.accounts([...owners.map(([, address]) => address), ...mints]);
  const holdings = mints.flatMap((mint, index) => {
    const tokenProgram = accounts[owners.length + index]?.owner;
    return tokenProgram ? owners.map(([wallet, owner]) => ({ wallet, owner, mint, tokenProgram })) : [];
  });
  const tokenAccounts = await chain.accounts(
    await Promise.all(
      holdings.map(({ owner, ...token }) => tokenAccountAddress(owner, { ...token, decimals: 0 })),
    ),
  );
  return [
    family(
      'wallet_lamports',
      'gauge',
      "SOL in the broker's wallets.",
      owners.map(([wallet], index) => ({ labels: { wallet }, value: accounts[index]?.lamports ?? 0n })),
    ),
    family(
      'wallet_tokens_raw',
      'gauge',
      "Tokens in the broker's wallets, in raw units.",
      holdings.map(({ wallet, mint }, index) => ({
        labels: { wallet, mint },
        value: readHolding(tokenAccounts[index])?.amountRaw ?? 0n,
      })),
    ),
  ];
}

const SOURCES = { counters, ledger: cached(ledger), queues: cached(queues), wallets: cached(wallets, 2000) };

export async function scrape(broker: Broker): Promise<string> {
  const results = await Promise.all(
    Object.entries(SOURCES).map(async ([source, read]) => ({
      source,
      families: await within(
        SOURCE_TIMEOUT_MS,
        read(broker).catch((error: unknown) => void logError('metrics_failed', error, { source })),
      ),
    })),
  );
  return [
    family('info', 'gauge', 'The release.', [
      { value: 1, labels: { version: VERSION, network: broker.settings.NETWORK } },
    ]),
    family(
      'source_up',
      'gauge',
      'Whether each source of these metrics answered.',
      results.map(({ source, families }) => ({ labels: { source }, value: families ? 1 : 0 })),
    ),
    ...results.flatMap(({ families }) => families ?? []),
  ].join('');
}
