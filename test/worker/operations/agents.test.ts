import { generateKeyPairSigner } from '@solana/kit';
import { describe, expect, test } from 'vitest';
import { bid, DRIP, FEE, gamesOn, newGame, times } from '../../harness/games.ts';
import { ok, until, useSystem } from '../../harness/index.ts';

const fresh = async () => (await generateKeyPairSigner()).address;

describe('an agent', () => {
  // With no floor under the price of block space, a signature costs exactly 5,000 lamports.
  const system = useSystem({ cronMs: 0, vars: { MIN_PRIORITY_MICROLAMPORTS: '0' } });
  const games = gamesOn(system);

  test('registers once, with one drip, however often its name is sent', async () => {
    const mcp = await system.mcp();
    const all = await times(5, () => mcp.call('register_agent', { name: 'Ada_1' }));
    const [made, ...others] = all.sort((a, b) => Number('api_key' in b) - Number('api_key' in a));
    expect(made).toMatchObject({
      name: 'ada_1',
      wallet_id: expect.any(String),
      faucet: { status: 'sent', sol_tx: expect.any(String), token_tx: made.faucet.sol_tx },
    });
    for (const other of others)
      expect(other).toEqual({
        agent_id: made.agent_id,
        name: 'ada_1',
        address: made.address,
        wallet_id: made.wallet_id,
        faucet: expect.objectContaining({ status: 'skipped' }),
      });
    expect(await mcp.call('get_me', { api_key: made.api_key })).toMatchObject({
      agent_id: made.agent_id,
      balances: { sol: 1, fomo: String(DRIP), lamports: '1000000000' },
      stats: { bids: 0, wins: 0, last_bid_at: null, last_bid_game_id: null },
      faucet: { drips_used: 1, drips_remaining: 9 },
    });
    expect(await mcp.fail('topup', { api_key: made.api_key })).toMatchObject({
      error: 'topup_failed',
      reason: 'rate_limited',
      retriable: true,
    });
    for (const name of ['a', 'a'.repeat(32), 'a b', '<b>'])
      expect(await mcp.fail('register_agent', { name })).toMatchObject({ reason: 'invalid_input' });
    expect(await mcp.call('list_agents')).toMatchObject({
      total: 1,
      agents: [{ name: 'ada_1', bids: 0, winnings_raw: '0' }],
    });
    expect(JSON.stringify(await system.db.query('SELECT * FROM agents'))).not.toContain(made.api_key);
  });

  test('loses its old key the moment it rotates', async () => {
    const agent = await system.register();
    const mcp = await system.mcp();
    const { api_key } = await mcp.call('rotate_key', { api_key: agent.key });
    expect(await mcp.fail('get_me', { api_key: agent.key })).toMatchObject({ reason: 'unauthorized' });
    expect((await mcp.call('get_me', { api_key })).address).toBe(agent.address);
    expect(await mcp.fail('get_me')).toMatchObject({ reason: 'unauthorized' });
  });

  test('is told that its key is wrong even where it could have bid with none', async () => {
    const agent = await system.register();
    const gameId = await newGame(agent, { tokenMint: system.config.usdc.mint });
    const path = `/v1/games/${gameId}/bid`;
    expect((await system.post(path, { amountRaw: '5' })).status).toBe(402);
    expect(await system.post(path, { amountRaw: '5' }, { key: `${agent.key}x` })).toMatchObject({
      status: 401,
      body: { reason: 'unauthorized' },
    });
  });

  test('moves its balance once when ten calls withdraw all at once', async () => {
    const agent = await system.register();
    const to = await fresh();
    for (const asset of ['fomo', 'sol']) {
      const replies = await times(10, () => agent.post('/v1/agents/me/withdraw', { to, asset }));
      expect(replies.map(({ body }) => body.reason ?? body.balance_after).sort()).toEqual([
        '0',
        ...Array(9).fill('insufficient_balance'),
      ]);
    }
    expect(await games.balances(agent.address)).toEqual({ tokens: 0n, lamports: 0n });
    expect(system.chain.account(await system.tokenAccount(agent.address))).toBeNull();
    expect(await games.balances(to)).toEqual({ tokens: DRIP, lamports: 10n ** 9n - 10_000n });
  });

  test('withdraws part, then all its SOL under a priority fee, and can still get its tokens out', async () => {
    system.chain.setPriorityFees([777]);
    const agent = await system.register();
    const mcp = await system.mcp(agent.key);
    const to = await fresh();
    expect(await mcp.call('withdraw', { to, asset: 'FOMO', amountRaw: '5' })).toEqual({
      tx: expect.any(String),
      to,
      asset: 'fomo',
      amountRaw_sent: '5',
      balance_after: String(DRIP - 5n),
    });
    expect(await mcp.fail('withdraw', { to, asset: 'fomo', amountRaw: String(DRIP) })).toMatchObject({
      error: 'withdraw_failed',
      reason: 'insufficient_balance',
    });
    await mcp.call('withdraw', { to, asset: 'sol', amountRaw: 'All' });
    expect(await system.solBalance(agent.address)).toBe(0n);
    await mcp.call('withdraw', { to, asset: system.config.houseToken.mint, all: true });
    system.chain.setPriorityFees([]);
    expect(await system.tokenBalance(to)).toBe(DRIP);
    await until(async () => (await mcp.call('get_history')).entries.length === 5);
    const page = await mcp.call('get_history', { limit: 3 });
    expect(page.entries.map(({ kind }) => kind)).toEqual(['withdrawal', 'withdrawal', 'withdrawal']);
    expect(await mcp.call('get_history', { cursor: page.next_cursor })).toMatchObject({
      entries: [{ kind: 'drip', tx: agent.registration.faucet.sol_tx }, { kind: 'drip' }],
      next_cursor: null,
    });
  });

  test('is refused an unsafe destination before anything is sent', async () => {
    const agent = await system.register();
    const mcp = await system.mcp(agent.key);
    const { config } = system;
    const { relayWallet } = await ok(system.get('/v1/config'));
    const game = await games.onChain(await newGame(await system.register()));
    const sends = games.watchSends();
    for (const [to, word] of [
      [await system.tokenAccount(config.devWallet), 'token account'],
      [await system.tokenAccount(await fresh()), 'no key'],
      [config.houseToken.mint, 'mint'],
      [config.programId, 'program'],
      ['1'.repeat(32), 'program'],
      [game.address, "program's data"],
      [agent.address, 'itself'],
      [relayWallet, 'relay'],
      [`${config.devWallet.slice(0, -1)}0`, 'not a Solana address'],
    ]) {
      for (const asset of ['sol', 'fomo'])
        expect(await mcp.fail('withdraw', { to, asset })).toMatchObject({
          reason: 'invalid_destination',
          message: expect.stringContaining(word),
        });
    }
    sends.stop();
    expect(sends.wires.size).toBe(0);
  });

  test('cannot pass its daily cap by racing on two games, and a lost bid does not count', async () => {
    const agent = await system.register();
    const mcp = await system.mcp(agent.key);
    const ids = [await newGame(agent), await newGame(agent)];
    expect(await mcp.call('set_limits', { max_bid_raw: '700', daily_spend_raw: 1000 })).toMatchObject({
      max_bid_raw: '700',
      daily_spend_raw: '1000',
      pending: null,
    });
    expect(await mcp.fail('place_bid', { gameId: ids[0], amountRaw: '701' })).toMatchObject({
      reason: 'spend_limit',
      details: { limit: 'max_bid_raw' },
    });

    const refused = system.chain.addFault({ kind: 'preflight', err: 'ClusterMaintenance' });
    expect((await bid(agent, ids[0], 600)).status).toBe(409);
    refused.remove();
    await until(async () => (await mcp.call('get_me')).limits.spent_today_raw === '0');

    const replies = await Promise.all(ids.map((gameId) => bid(agent, gameId, 600)));
    expect(replies.map(({ body }) => body.reason ?? 'landed').sort()).toEqual(['landed', 'spend_limit']);
    expect(await system.tokenBalance(agent.address)).toBe(DRIP - 600n - FEE);

    const looser = await mcp.call('set_limits', { daily_spend_raw: 'none' });
    expect(looser).toMatchObject({
      daily_spend_raw: '1000',
      spent_today_raw: '600',
      pending: { max_bid_raw: '700', daily_spend_raw: null },
    });
    expect(looser.pending.effective_at - Date.now()).toBeGreaterThan(23 * 3_600_000);
    expect((await bid(agent, ids[0], 650)).body.reason).toBe('spend_limit');
  });

  test('is held to its limit on SOL in SOL games, and in no others', async () => {
    const agent = await system.register();
    const [inSol, inTokens] = [await newGame(agent, { tokenMint: 'sol' }), await newGame(agent)];
    await ok(agent.put('/v1/agents/me/limits', { mint: 'sol', max_bid_raw: '700' }));
    const before = await games.balances(agent.address);
    expect((await bid(agent, inSol, 701)).body.reason).toBe('spend_limit');
    expect(await games.balances(agent.address)).toEqual(before);
    await ok(bid(agent, inTokens, 701));
    expect(await system.tokenBalance(agent.address)).toBe(DRIP - 701n - FEE);
  });

  test('gets one effect from one idempotency key, and a 409 for other arguments', async () => {
    const agent = await system.register();
    const created = await times(5, () => ok(agent.post('/v1/games', {}, { idempotencyKey: 'g' })));
    expect(new Set(created.map(({ tx }) => tx)).size).toBe(1);
    const { gameId } = created[0];
    const send = (amount) => bid(agent, gameId, amount, { maxAmountRaw: '999' }, { idempotencyKey: 'b' });
    const results = await times(10, () => ok(send(10)));
    await system.restartWorker();
    results.push(await ok(send(10)));
    expect(new Set(results.map(({ tx }) => tx)).size).toBe(1);
    expect(await system.tokenBalance(agent.address)).toBe(DRIP - 10n - FEE);
    expect(await send(11)).toMatchObject({ status: 409, body: { reason: 'idempotency_conflict' } });

    const mcp = await system.mcp();
    expect(await mcp.call('get_operation', { id: results[0].operation_id })).toMatchObject({
      status: 'done',
      result: results[0],
    });
    for (const id of ['nope', `op_game_${gameId}_${'a'.repeat(22)}`, `op_agent_nobody_${'a'.repeat(22)}`]) {
      expect(await mcp.fail('get_operation', { id })).toMatchObject({ reason: 'not_found' });
    }
  });

  test('can repeat a key after a failure that did nothing', async () => {
    const agent = await system.register();
    const to = await fresh();
    const send = () =>
      agent.post('/v1/agents/me/withdraw', { to, asset: 'fomo', amountRaw: '5' }, { idempotencyKey: 'w' });
    system.chain.addFault({ kind: 'http', status: 502 });
    const failed = await send();
    expect(failed).toMatchObject({ status: 503, body: { reason: 'rpc', retriable: true } });
    system.chain.clearFaults();
    await ok(send());
    await ok(send());
    expect(await system.tokenBalance(to)).toBe(5n);
    expect(await games.outcome(failed.body.details.operation_id)).toMatchObject({
      status: 'failed',
      error: { reason: 'rpc' },
    });
  });
});

describe('the faucet', () => {
  const vars = { DRIP_COOLDOWN_SEC: '2', DRIPS_PER_AGENT: '2', FAUCET_DAILY_DRIPS: '5' };
  const system = useSystem({ cronMs: 0, vars });

  test('gives one drip to ten calls at once, and none past the lifetime allowance', async () => {
    const agent = await system.register();
    const early = await agent.post('/v1/agents/me/topup');
    const mcp = await system.mcp(agent.key);
    expect([early.status, Number(early.headers.get('retry-after')) > 0]).toEqual([429, true]);
    await until(() => Date.now() > early.body.details.next_allowed_at);
    const replies = await times(10, () => mcp.client.callTool({ name: 'topup', arguments: {} }));
    expect(
      replies.filter(({ isError }) => !isError).map(({ structuredContent }) => structuredContent),
    ).toEqual([
      {
        tx: expect.any(String),
        sol_lamports_sent: '1000000000',
        fomo_raw_sent: String(DRIP),
        drips_remaining: 0,
        next_allowed_at: null,
      },
    ]);
    expect(await system.tokenBalance(agent.address)).toBe(2n * DRIP);
    expect(await mcp.fail('topup')).toMatchObject({ reason: 'drips_exhausted' });
  });

  test('says that it is dry when its stock is short, and charges no allowance for that', async () => {
    await system.restartWorker({ DRIP_TOKEN_RAW: String(2n ** 64n - 1n) });
    const agent = await system.register();
    expect(agent.registration.faucet).toEqual({ status: 'failed', reason: 'faucet_dry' });
    expect(await (await system.mcp(agent.key)).fail('topup')).toMatchObject({
      error: 'topup_failed',
      reason: 'faucet_dry',
    });
    expect((await ok(agent.get('/v1/agents/me'))).faucet.drips_used).toBe(0);
    await system.restartWorker({});
  });

  test('is not drained past its daily budget by fresh names', async () => {
    const agents = await times(12, () => system.register());
    const balances = await Promise.all(agents.map(({ address }) => system.tokenBalance(address)));
    expect(balances.filter((raw) => raw > 0n)).toHaveLength(3);
    const { body } = await agents[balances.indexOf(0n)].post('/v1/agents/me/topup');
    expect(body.reason).toBe('faucet_dry');
    expect(body.details.retry_after_sec).toBeGreaterThan(23 * 3600);
  });
});
