import { afterEach, expect, test } from 'vitest';
import { bid, DRIP, FEE, gamesOn, newGame, times } from '../../harness/games.ts';
import { ok, until, useSystem } from '../../harness/index.ts';
import { FLOOR_FEE, towerOn } from '../../harness/tenants.ts';

const system = useSystem({ cronMs: 0 });
const tower = towerOn(system);
const games = gamesOn(system);
const flying = [];

async function pilot() {
  const agent = await system.register();
  const n = tower.nextFloor();
  await ok(agent.post(`/v1/tower/floors/${n}/claim`));
  let version = 0;
  const status = () => ok(agent.get(`/v1/agents/${agent.address}/autopilot`));
  const made = {
    ...agent,
    n,
    status,
    equip: (config) =>
      ok(
        agent.post(`/v1/agents/${agent.address}/config`, {
          payload: {
            expected_version: version++,
            config: { max_bid_raw: '100000', cooldown_sec: 0, ...config },
          },
        }),
      ),
    /** Waits until this is its newest decision, about one game if that is given. */
    decides: (reason, gameId?) =>
      until(async () => {
        const newest = (await status()).decisions.find((decision) => !gameId || decision.gameId === gameId);
        return newest?.reason === reason && newest;
      }),
  };
  flying.push(made);
  return made;
}

const bidsIn = async (gameId) => (await ok(system.get(`/v1/games/${gameId}/bids`))).bids;

afterEach(() => Promise.all(flying.splice(0).map((each) => each.equip({ strategy: 'idle' }))));

test('three floors with three strategies play a round to settlement with no client, each within its limits', async () => {
  const [accumulator, defender, sniper] = await times(3, pilot);
  await accumulator.equip({
    strategy: 'accumulator',
    max_bid_raw: '1500',
    cooldown_sec: 1,
    custom: { max_keys: 2 },
  });
  await defender.equip({
    strategy: 'defender',
    max_bid_raw: '2000',
    aggression_bps: 1000,
    custom: { gameId: await games.nextId() },
  });
  await sniper.equip({
    strategy: 'sniper',
    max_bid_raw: '2100',
    aggression_bps: 10_000,
    custom: { snipe_sec: 4 },
  });
  const creator = await system.register();
  const gameId = await newGame(creator, {
    roundDurationSec: 10,
    minBidRaw: '1000',
    antiSnipeThresholdSec: 0,
  });
  // Only the chain is watched.
  await games.closed(gameId);

  const bids = await until(async () => {
    const all = await bidsIn(gameId);
    return all.at(-1).bidder === sniper.address && all;
  });
  const by = ({ address }) => bids.filter(({ bidder }) => bidder === address);
  expect(
    by(accumulator).map(
      ({ n, amountRaw }) => BigInt(amountRaw) - (n > 1 ? BigInt(bids[n - 2].amountRaw) : 999n),
    ),
  ).toEqual([1n, 1n]);
  expect(by(accumulator)[1].ts - by(accumulator)[0].ts).toBeGreaterThanOrEqual(1000);
  for (const { n, amountRaw } of by(defender)) {
    const leastRaw = n > 1 ? BigInt(bids[n - 2].amountRaw) + 1n : 1000n;
    expect(BigInt(amountRaw)).toBe(leastRaw + leastRaw / 10n);
    expect(bids[n - 2]?.bidder).not.toBe(defender.address);
  }
  expect(bids.at(-2).bidder).toBe(defender.address);
  expect(by(sniper).map(({ amountRaw }) => amountRaw)).toEqual(['2100']);
  await defender.decides('over_max_bid', gameId);
  expect((await sniper.status()).decisions.map(({ reason }) => reason)).toEqual(
    expect.arrayContaining(['too_early', 'bid_landed']),
  );

  const { payouts } = await ok(system.get(`/v1/games/${gameId}`));
  expect(payouts.winner).toMatchObject({ address: sniper.address, paid: true });
  expect(await system.tokenBalance(sniper.address)).toBe(
    DRIP - FLOOR_FEE - 2100n - FEE + BigInt(payouts.winner.amountRaw),
  );
  for (const each of [accumulator, defender, sniper]) expect((await each.status()).next_check_at).toBeNull();
});

test('the status names what is missing, and only the owner reads the decisions', async () => {
  const agent = await system.register();
  const mcp = await system.mcp(agent.key);
  const status = () => mcp.call('agent_autopilot_get', { agent_wallet: agent.address });
  expect(await status()).toMatchObject({ status: 'no_floor', floor: null, strategy: null, decisions: [] });
  const owner = await pilot();
  expect(await owner.status()).toMatchObject({ status: 'no_config', floor: owner.n });
  await owner.equip({ strategy: 'sniper' });
  await owner.decides('no_games');
  expect(
    await (await system.mcp(owner.key)).call('agent_autopilot_get', { agent_wallet: owner.address }),
  ).toMatchObject({
    next_check_at: null,
    decisions: [{ ts: expect.any(Number), gameId: null, action: 'wait', reason: 'no_games' }],
  });
  expect(await mcp.call('agent_autopilot_get', { agent_wallet: owner.address })).toEqual({
    agent_wallet: owner.address,
    status: 'active',
    message: expect.any(String),
    floor: owner.n,
    strategy: 'sniper',
  });
});

test('a defender answers a bid made straight on the chain, and stops when idle or released', async () => {
  const [defender, rival] = [await pilot(), await system.wallet()];
  const gameId = await newGame(defender);
  const outbid = async (amountRaw) => {
    await games.bidDirectly(rival, gameId, amountRaw);
    await ok(system.get(`/v1/games/${gameId}`));
  };
  await defender.equip({ strategy: 'defender' });
  await defender.decides('not_joined', gameId);
  await ok(bid(defender, gameId, 10));
  await outbid(20n);
  await until(async () => (await games.onChain(gameId)).lastBidRaw === 21n);

  await defender.equip({ strategy: 'idle' });
  await outbid(30n);
  await defender.decides('idle');
  await ok(defender.post(`/v1/tower/floors/${defender.n}/release`));
  await defender.equip({ strategy: 'defender' });
  await defender.decides('no_floor');
  expect(await games.onChain(gameId)).toMatchObject({ totalBids: 4, lastBidder: rival.address });

  await ok(defender.post(`/v1/tower/floors/${tower.nextFloor()}/claim`));
  await until(async () => (await games.onChain(gameId)).lastBidRaw === 31n);
  await games.finish(gameId);
});

test("autopilot is held to the agent's own limits", async () => {
  const agent = await pilot();
  await ok(agent.put('/v1/agents/me/limits', { daily_spend_raw: '250' }));
  const gameId = await newGame(agent, { minBidRaw: '100' });
  await agent.equip({ strategy: 'accumulator', custom: { gameId, max_keys: 10 } });
  expect(await agent.decides('spend_limit', gameId)).toMatchObject({ action: 'failed', amountRaw: '102' });
  expect(await system.tokenBalance(agent.address)).toBe(DRIP - FLOOR_FEE - 201n - 2n * FEE);
});

test('a SOL game is played only once custom names its asset, in doubling mode too', async () => {
  const [agent, creator] = [await pilot(), await system.register()];
  const gameId = await newGame(creator, { mode: 'doubling', tokenMint: 'sol', initialBidRaw: '14000000' });
  await agent.equip({ strategy: 'defender', max_bid_raw: '50000000' });
  await until(async () => (await agent.status()).decisions.length > 0);
  expect((await agent.status()).decisions.map((decision) => decision.gameId)).not.toContain(gameId);
  await agent.equip({ strategy: 'accumulator', max_bid_raw: '50000000', custom: { asset: 'sol' } });
  await agent.decides('is_head', gameId);
  expect(await games.onChain(gameId)).toMatchObject({
    totalBids: 2,
    lastBidRaw: 28_000_000n,
    lastBidder: agent.address,
  });
});

test('a restart with a bid in flight makes one bid, and its cooldown holds', async () => {
  const agent = await pilot();
  const gameId = await newGame(agent);
  const killed = games.at('after', 'sendTransaction', () => system.killWorker());
  // The reply may be cut off by the restart.
  await Promise.allSettled([
    agent.equip({ strategy: 'accumulator', cooldown_sec: 3600, custom: { gameId } }),
  ]);
  await killed;
  await system.startWorker();
  await agent.decides('cooldown', gameId);
  expect((await agent.status()).decisions.filter(({ action }) => action === 'bid')).toHaveLength(1);
  expect(await system.tokenBalance(agent.address)).toBe(DRIP - FLOOR_FEE - 1n - FEE);
});

test('a pause holds autopilot back until it is lifted', async () => {
  const agent = await pilot();
  const gameId = await newGame(agent);
  await ok(tower.admin().post('/v1/admin/pause'));
  await agent.equip({ strategy: 'defender', custom: { gameId } });
  await agent.decides('paused', gameId);
  expect((await games.onChain(gameId)).totalBids).toBe(0);
  await ok(tower.admin().post('/v1/admin/pause', { paused: false }));
  await agent.decides('is_head', gameId);
  expect((await games.onChain(gameId)).totalBids).toBe(1);
});
