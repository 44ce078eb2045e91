/** The RPC misbehaves, and each transaction still takes effect once. */
import { generateKeyPairSigner } from '@solana/kit';
import { describe, expect, test } from 'vitest';
import { MAX_LAG_MS } from '../../../tools/localnet/ledger.ts';
import { bid, DRIP, FEE, gamesOn, newGame, times } from '../../harness/games.ts';
import { ok, until, useSystem } from '../../harness/index.ts';

describe('the sender', () => {
  const system = useSystem({ cronMs: 0 });
  const games = gamesOn(system);

  /** A withdrawal has no guard on the chain, so a second signing would move the money twice. */
  async function withdrawal() {
    const agent = await system.register();
    const to = (await generateKeyPairSigner()).address;
    const sends = games.watchSends();
    const send = () =>
      agent.post('/v1/agents/me/withdraw', { to, asset: 'fomo', amountRaw: '5' }, { idempotencyKey: 'once' });
    async function expectOnce(signings = 1) {
      sends.stop();
      expect([await system.tokenBalance(to), sends.wires.size]).toEqual([5n, signings]);
    }
    return { send, expectOnce, arrived: () => until(async () => (await system.tokenBalance(to)) > 0n) };
  }

  test('resends the same bytes when the RPC drops a transaction', async () => {
    const { send, expectOnce } = await withdrawal();
    const dropped = system.chain.addFault({ kind: 'drop', times: 2 });
    await ok(send());
    expect(dropped.hits).toBe(2);
    await expectOnce();
  });

  test('signs again once a dropped bid has expired, and the queue moves on in order', async () => {
    const [a, b] = await times(2, () => system.register());
    const gameId = await newGame(a);
    const dropping = system.chain.addFault({ kind: 'drop' });
    const first = bid(a, gameId, 10);
    await until(() => dropping.hits > 0);
    const second = bid(b, gameId, 20);
    system.chain.expireBlockhashes();
    dropping.remove();
    expect([(await ok(first)).n, (await ok(second)).n]).toEqual([1, 2]);
    expect(await system.tokenBalance(a.address)).toBe(DRIP - 10n - FEE);
  });

  test('goes by the stored signature when sends get "already processed", then "blockhash not found"', async () => {
    const { send, expectOnce } = await withdrawal();
    system.chain.addFault({ kind: 'preflight', err: 'AlreadyProcessed', processed: true, times: 1 });
    const later = system.chain.addFault({ kind: 'preflight', err: 'BlockhashNotFound', after: 1 });
    const lagging = system.chain.addFault({
      kind: 'stale',
      lagMs: MAX_LAG_MS,
      method: ['getTransaction', 'getSignatureStatuses'],
    });
    const reply = send();
    await until(() => later.hits > 0);
    lagging.remove();
    await ok(reply);
    await expectOnce();
  });

  test('signs nothing twice when the height is past expiry and a lagging node knows no status', async () => {
    const { send, expectOnce, arrived } = await withdrawal();
    const blind = system.chain.addFault({ kind: 'stale', lagMs: MAX_LAG_MS, method: 'getTransaction' });
    const lagging = system.chain.addFault({
      kind: 'stale',
      lagMs: MAX_LAG_MS,
      method: 'getSignatureStatuses',
    });
    const reply = send();
    await arrived();
    system.chain.expireBlockhashes();
    const { hits } = lagging;
    await until(() => lagging.hits >= hits + 3);
    blind.remove();
    lagging.remove();
    await ok(reply);
    await expectOnce();
  });

  test('finds a transaction in the history when it resumes after the status cache has forgotten it', async () => {
    const { send, expectOnce } = await withdrawal();
    const killed = games.at('after', 'sendTransaction', () => system.killWorker());
    await expect(send()).rejects.toThrow();
    await killed;
    system.chain.expireBlockhashes();
    system.chain.forgetStatuses();
    // Only the search of statuses is left to find it.
    system.chain.addFault({ kind: 'stale', lagMs: MAX_LAG_MS, method: 'getTransaction' });
    await system.startWorker();
    expect(await ok(send())).toMatchObject({ amountRaw_sent: '5' });
    await expectOnce();
  });

  test('finishes by its alarm a job that was killed between storing and sending', async () => {
    const { send, expectOnce, arrived } = await withdrawal();
    const dropping = system.chain.addFault({ kind: 'drop' });
    const killed = games.at('after', 'sendTransaction', () => system.killWorker());
    await expect(send()).rejects.toThrow();
    await killed;
    dropping.remove();
    await system.startWorker();
    await arrived();
    await expectOnce();
  });

  test('answers 202 with an operation id, not a failure, when the chain keeps a caller waiting', async () => {
    const agent = await system.register();
    const mcp = await system.mcp(agent.key);
    const gameId = await newGame(agent);
    const dropping = system.chain.addFault({ kind: 'drop' });
    const [reply, overMcp] = await Promise.all([
      bid(agent, gameId, 10, { maxAmountRaw: '11' }),
      mcp.call('place_bid', { gameId, amountRaw: '10', maxAmountRaw: '11' }),
    ]);
    expect([reply.status, reply.body.status, overMcp.status]).toEqual([202, 'pending', 'pending']);
    expect((await ok(system.get(reply.headers.get('location')))).status).toBe('pending');
    dropping.remove();
    for (const id of [reply.body.operation_id, overMcp.operation_id])
      expect(await games.outcome(id)).toMatchObject({ status: 'done', result: { gameId } });
    expect(await system.tokenBalance(agent.address)).toBe(DRIP - 21n - 2n * FEE);
  });

  test('lands the other bids of a shared transaction, in order, when one of them fails', async () => {
    const agents = await times(5, () => system.register());
    const gameId = await newGame(agents[0]);
    await games.closeAccount(agents[2].address, system.config.houseToken);
    const held = system.chain.addFault({ kind: 'drop' });
    const replies = [];
    for (const [index, agent] of agents.entries()) {
      replies.push(bid(agent, gameId, 10, { maxAmountRaw: '99' }));
      await games.queued(agents[0], gameId, index + 1);
    }
    held.remove();
    const bodies = (await Promise.all(replies)).map(({ body }) => body);
    expect(bodies.map(({ n, reason }) => n ?? reason)).toEqual([1, 2, 'insufficient_balance', 3, 4]);
    expect(bodies[1].tx).toBe(bodies[4].tx);
    expect(await system.solBalance(agents[2].address)).toBeGreaterThanOrEqual(10n ** 9n);
  });

  test('makes no RPC call for a low bid or a list, and at most four for a bid that lands', async () => {
    const agent = await system.register();
    const gameId = await newGame(agent, { minBidRaw: '10' });
    // Other tests' games would be watched meanwhile.
    await system.restartWorker({ WATCH_INTERVAL_SEC: '3600' });
    await until(async () => (await system.get(`/v1/games/${gameId}`)).status === 200);
    const calls = [];
    const { address } = await games.onChain(gameId);
    const stop = system.chain.hook({
      before: ({ method, params }) =>
        (method !== 'getMultipleAccounts' || params[0].includes(address)) && calls.push(method),
    });
    expect((await bid(agent, gameId, 9)).body.reason).toBe('below_minimum');
    await ok(system.get('/v1/games'));
    expect(calls).toEqual([]);
    await ok(bid(agent, gameId, 10));
    stop();
    expect(calls.length).toBeLessThanOrEqual(4);
  });
});

describe('with several RPC endpoints', () => {
  const system = useSystem({
    cronMs: 0,
    vars: ({ url }) => ({
      RPC_URLS: `${url}/a?api-key=hush,${url}/b`,
      RPC_TIMEOUT_MS: '500',
      TX_VERSION: '0',
    }),
  });

  test.each([
    ['hangs', { kind: 'hang' }],
    ['is rate limited', { kind: 'http', status: 429, retryAfterSec: 30 }],
    ['is unhealthy', { kind: 'error', code: -32005, message: 'Node is behind' }],
  ])('a bid lands when the first %s, and its key is never logged', async (_name, fault) => {
    await system.restartWorker();
    const armed = system.chain.addFault({ ...fault, path: '/a?api-key=hush' });
    const agent = await system.register();
    await ok(bid(agent, await newGame(agent), 10));
    expect(armed.hits).toBeGreaterThan(0);
    expect(await system.tokenBalance(agent.address)).toBe(DRIP - 10n - FEE);
    expect(system.logs().join()).not.toMatch(new RegExp(`hush|${agent.key}`));
  });

  test('racing bids all land in v0 transactions when v1 is switched off', async () => {
    const agents = await times(10, () => system.register());
    const gameId = await newGame(agents[0]);
    const sends = gamesOn(system).watchSends();
    await Promise.all(agents.map((agent) => ok(bid(agent, gameId, 1, { maxAmountRaw: '99' }))));
    sends.stop();
    expect(
      Math.max(...[...sends.wires].map((wire) => Buffer.from(wire, 'base64').length)),
    ).toBeLessThanOrEqual(1232);
  });
});
