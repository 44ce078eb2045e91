import { expect, test } from 'vitest';
import { DAY_MS, U64_MAX } from '../../../schema/limits.ts';
import { VERSION } from '../../../schema/settings.ts';
import { ok, until, useSystem } from '../../harness/index.ts';

const system = useSystem();

/** Each series with its value, after checking that every line is well formed and of a declared family. */
async function metrics() {
  const { text, headers } = await system.get('/metrics');
  expect(headers.get('content-type')).toContain('text/plain; version=0.0.4');
  const series = {};
  for (const line of text.split('\n').filter((line) => line && !line.startsWith('# '))) {
    const [, name, labels = '', value] = /^lastbid_(\w+)(\{(?:\w+="[^"]*",?)+\})? (\d+(?:\.\d+)?)$/.exec(
      line,
    );
    expect(text).toContain(`# TYPE lastbid_${name.replace(/_(bucket|sum|count)$/, '')} `);
    expect(series[name + labels]).toBeUndefined();
    series[name + labels] = value;
  }
  return series;
}

test('get_stats counts MCP sessions, calls and errors, and keeps them across a restart', async () => {
  const [mcp, other] = [await system.mcp(), await system.mcp()];
  await Promise.all([1, 2, 3].map(() => mcp.call('list_games')));
  await mcp.fail('list_games', { limit: 'many' });
  await ok(system.get('/v1/games'));
  await other.client.transport.terminateSession();
  const listGames = { name: 'list_games', calls: 4, errors: 1, error_rate: 0.25 };
  expect(await mcp.call('get_stats')).toEqual({
    sessions: { active: 1, last_24h: 2, lifetime: 2, median_duration_sec: expect.any(Number) },
    tools: [listGames],
    uptime_sec: expect.any(Number),
    broker_version: VERSION,
  });
  await system.restartWorker();
  expect((await ok(system.get('/v1/stats/mcp'))).tools).toContainEqual(listGames);
});

test('/metrics has requests, revenue, confirmations and the balances that the chain has', async () => {
  const { network, tokenMint, bidFeeRaw, devWallet, feePayer } = await ok(system.get('/v1/config'));
  const agent = await system.register();
  const { gameId } = await ok(agent.post('/v1/games'));
  for (const amountRaw of ['1000', '2000', '5'])
    await agent.post(`/v1/games/${gameId}/bid`, { amountRaw, pay: 'wallet' });
  await until(async () => {
    expect(await metrics()).toMatchObject({
      'requests_total{operation="place_bid",surface="rest",outcome="ok"}': '2',
      'requests_total{operation="place_bid",surface="rest",outcome="below_minimum"}': '1',
      'payments{method="wallet",state="used"}': '2',
      [`revenue_raw{network="${network}",asset="${tokenMint}"}`]: String(2n * BigInt(bidFeeRaw)),
      [`wallet_tokens_raw{wallet="dev",mint="${tokenMint}"}`]: String(await system.tokenBalance(devWallet)),
      'wallet_lamports{wallet="fee_payer"}': String(await system.solBalance(feePayer)),
      'games{status="live"}': '1',
      bid_queue_depth: '0',
      stuck_jobs: '0',
    });
    const series = await metrics();
    expect(series['confirmation_seconds_bucket{le="+Inf"}']).toBe(series.confirmation_seconds_count);
    return Number(series.confirmation_seconds_count) >= 4;
  });
});

test('/metrics answers without the balances while the RPC is down', async () => {
  system.chain.addFault({ kind: 'http', status: 500 });
  const series = await until(async () => {
    const found = await metrics();
    return found['source_up{source="wallets"}'] === '0' && found;
  });
  expect(series).toMatchObject({ 'source_up{source="ledger"}': '1', stuck_jobs: '0' });
  expect(Object.keys(series).filter((name) => name.startsWith('wallet_'))).toEqual([]);
});

test('payment figures are exact past 2^64, by period, and leave out what was not kept', async () => {
  const rows = [
    ['used', 'a', 0],
    ['credit', 'a', 0.5],
    ['used', 'b', 3],
    ['used', 'c', 30],
    ['refunded', 'd', 0.1],
    ['unpaid', 'e', 0],
  ];
  for (const [index, [state, payer, days]] of rows.entries()) {
    await system.db.query(
      `INSERT INTO payments (id, method, purpose, state, payer, network, asset, amount_raw, fee_raw, created_at, updated_at)
       VALUES (?, 'exact', 'bid', ?, ?, 'net', 'coin', ?, '7', ?, 0)`,
      `private-${index}`,
      state,
      payer,
      String(U64_MAX),
      Date.now() - days * DAY_MS,
    );
  }
  const period = (count, unique_payers) => ({
    count,
    unique_payers,
    volumeRaw: String(BigInt(count) * U64_MAX),
    revenueRaw: String(count * 7),
  });
  const { assets, latest } = await ok(system.get('/v1/stats/payments'));
  expect(assets).toContainEqual({
    network: 'net',
    asset: 'coin',
    last_24h: period(2, 1),
    last_7d: period(3, 2),
    all_time: period(4, 3),
  });
  expect(latest.filter(({ asset }) => asset === 'coin').map(({ payer }) => payer)).toEqual([
    'a',
    'd',
    'a',
    'b',
    'c',
  ]);
  expect(JSON.stringify(latest)).not.toMatch(/private-|op_/);
});
