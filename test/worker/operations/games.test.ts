import { expect, test } from 'vitest';
import { bid, DRIP, FEE, gamesOn, newGame, times } from '../../harness/games.ts';
import { ok, until, useSystem } from '../../harness/index.ts';

// With no floor under the price of block space, a signature costs exactly 5,000 lamports.
const system = useSystem({ cronMs: 0, vars: { MIN_PRIORITY_MICROLAMPORTS: '0' } });
const games = gamesOn(system);

async function player() {
  const agent = await system.register();
  return { ...agent, ...(await system.mcp(agent.key)) };
}

// It comes first because it needs a broker with no game.
test('play finds nothing, bids on the biggest pot, sits as the head, and names a step that fails', async () => {
  const [a, b] = await times(2, player);
  expect(await a.call('play')).toMatchObject({ status: 'no_live_games' });
  const small = await newGame(b);
  const big = await newGame(b);
  const inSol = await newGame(b, { tokenMint: 'sol' });
  const ending = await newGame(b, { roundDurationSec: 9 });
  for (const [gameId, amount] of [
    [small, 10],
    [big, 500],
    [inSol, 9000],
    [ending, 9000],
  ])
    await ok(bid(b, gameId, amount));
  await until(async () => (await ok(system.get('/v1/games'))).games.length === 4);

  const move = await a.call('play', { idempotency_key: 'move' });
  expect(move).toMatchObject({
    status: 'bid_landed',
    gameId: big,
    amountRaw: '502',
    x402_paid: true,
    x402_fee_tx: move.tx,
  });
  expect(move.timer_remaining_sec).toBeGreaterThan(500);
  expect((await a.call('play', { idempotency_key: 'move' })).tx).toBe(move.tx);
  await until(async () =>
    (await ok(system.get('/v1/games'))).games.some(({ lastBidder }) => lastBidder === a.address),
  );
  expect(await a.call('play')).toMatchObject({ status: 'sit_holding_head', gameId: big });
  expect(await a.call('play', { sit_if_head_threshold_sec: 0, min_sol_lamports: 5e9 })).toMatchObject({
    status: 'bid_landed',
    amountRaw: '504',
    topup: { ok: false, reason: 'rate_limited' },
  });
  expect(await system.tokenBalance(a.address)).toBe(DRIP - 1006n - 2n * FEE);

  expect(await b.call('play', { maxAmountRaw: '100' })).toMatchObject({
    status: 'play_bid_first_leg_failed',
    reason: 'below_minimum',
  });
  const refused = system.chain.addFault({ kind: 'preflight', err: 'ClusterMaintenance' });
  expect(await b.call('play')).toMatchObject({
    status: 'play_bid_second_leg_failed',
    reason: 'transaction_failed',
  });
  refused.remove();
  await b.call('withdraw', { to: a.address, asset: 'fomo' });
  expect(await b.call('play')).toMatchObject({
    status: 'play_x402_pay_failed',
    reason: 'insufficient_balance',
  });
  system.chain.addFault({ kind: 'http', status: 500 });
  expect(await b.call('play')).toMatchObject({ status: 'play_get_me_failed', reason: 'rpc' });
});

test('place_bid names each way in which a bid fails, and none costs anything', async () => {
  const [a, b] = await times(2, player);
  const gameId = await newGame(a);
  const { newDeadline } = await ok(bid(a, gameId, 100));
  const fail = (args) => b.fail('place_bid', { gameId, amountRaw: '200', ...args });
  const details = { effectiveMin: '101', deadline: newDeadline };
  expect(await fail({ amountRaw: '100' })).toMatchObject({
    error: 'bid_failed',
    reason: 'below_minimum',
    details,
  });
  expect(await fail({ expectedBidCount: 1 })).toMatchObject({ reason: 'bid_count_mismatch', details });
  expect(await fail({ expectedBidCount: 9 })).toMatchObject({ reason: 'bid_count_mismatch', details });
  expect(await fail({ amountRaw: String(DRIP) })).toMatchObject({
    reason: 'insufficient_balance',
    details: { ...details, needRaw: String(DRIP + FEE) },
  });
  expect(await fail({ referrer: b.address })).toMatchObject({ reason: 'invalid_referrer' });
  expect(await fail({ maxAmountRaw: '199' })).toMatchObject({ reason: 'invalid_input' });
  expect((await bid(b, 9999, 200)).status).toBe(404);

  // The settling transaction is lost, so the game stays expired and unsettled.
  const lost = system.chain.addFault({ kind: 'drop' });
  system.chain.warpClock(600);
  await ok(system.get(`/v1/games/${gameId}`));
  expect(await fail({})).toMatchObject({ reason: 'expired', details });
  const claim = a.call('claim_winnings', { gameId });
  await until(() => lost.hits > 1);
  lost.remove();
  expect(await claim).toMatchObject({
    gameId,
    tx: expect.any(String),
    payouts: {
      winner: { address: a.address, amountRaw: '80' },
      creator: { amountRaw: '5' },
      dev: { amountRaw: '15' },
    },
  });
  expect((await bid(b, gameId, 200)).status).toBe(404);
  expect(await games.balances(b.address)).toEqual({ tokens: DRIP, lamports: 10n ** 9n });
});

test('claims and burns fail by name before and after the deadline', async () => {
  const [a, b] = await times(2, player);
  const gameId = await newGame(a);
  await ok(bid(a, gameId, 100));
  expect(await b.fail('claim_winnings', { gameId })).toMatchObject({
    error: 'claim_failed',
    reason: 'not_expired',
  });
  expect(await b.fail('claim_dividend', { gameId })).toMatchObject({
    error: 'dividend_failed',
    reason: 'no_keys',
  });
  expect(await a.fail('claim_dividend', { gameId })).toMatchObject({
    error: 'dividend_failed',
    reason: 'zero_owed',
  });
  expect(await b.fail('burn_key', { gameId })).toMatchObject({ error: 'burn_key_failed', reason: 'no_keys' });
  expect(await a.fail('cancel_game', { gameId })).toMatchObject({ reason: 'has_bids' });
  await games.finish(gameId);
  expect(await b.fail('claim_winnings', { gameId })).toMatchObject({
    reason: 'already_claimed',
    details: { payouts: { winner: { amountRaw: '80' } } },
  });
  expect(await a.fail('burn_key', { gameId })).toMatchObject({ reason: 'round_settled' });
  expect(await a.fail('claim_dividend', { gameId })).toMatchObject({ reason: 'zero_owed' });
  expect(await a.fail('get_game', { gameId: 9999 })).toMatchObject({ reason: 'game_not_found' });
});

test('cancel_game is for the creator, and after a day for anyone, and returns the rent', async () => {
  const [a, b] = await times(2, player);
  const [first, second] = [await newGame(a), await newGame(a)];
  expect(await b.fail('cancel_game', { gameId: first })).toMatchObject({ reason: 'not_creator' });
  expect(await a.call('cancel_game', { gameId: first })).toEqual({ gameId: first, tx: expect.any(String) });
  system.chain.warpClock(86_400);
  await b.call('cancel_game', { gameId: second });
  expect(await system.solBalance(a.address)).toBe(10n ** 9n - 15_000n);
  expect(await a.call('get_game', { gameId: first })).toMatchObject({ status: 'cancelled', gameOver: true });
  expect(await a.fail('cancel_game', { gameId: first })).toMatchObject({ reason: 'game_not_found' });
});

test('create_game refuses bad settings by name, and gives racing creators an id each', async () => {
  const a = await player();
  const { mint } = await games.createMint((delegate) => [{ __kind: 'PermanentDelegate', delegate }]);
  for (const [args, word] of [
    [{ winnerBps: 9000 }, '11000'],
    [{ roundDurationSec: 1 }, 'at least 2'],
    [{ tokenDecimals: 6 }, 'tokenDecimals must be 9'],
    [{ tokenMint: a.address }, 'not the address of a mint'],
    [{ tokenMint: mint }, 'extension'],
    [{ mode: 'doubling' }, 'initialBidRaw is required'],
    [{ mode: 'doubling', tokenMint: 'sol', initialBidRaw: '13999999' }, '14000000'],
    [{ mode: 'doubling', initialBidRaw: '5', dividendBps: 1 }, 'dividendBps'],
    [{ mode: 'doubling', initialBidRaw: String(DRIP * 2n) }, 'lacks'],
  ]) {
    expect((await a.fail('create_game', args)).message).toContain(word);
  }
  expect(await games.balances(a.address)).toEqual({ tokens: DRIP, lamports: 10n ** 9n });

  const outsider = await system.wallet();
  const stolen = games.at('before', 'sendTransaction', () => games.createDirectly(outsider));
  const ids = await times(5, () => newGame(a));
  expect(new Set([...ids, await stolen]).size).toBe(6);
});

test('list_games hides games with no bid unless asked, filters by status and pages', async () => {
  const a = await player();
  const [quiet, live] = [await newGame(a), await newGame(a)];
  await ok(bid(a, live, 5));
  const ids = async (args) => (await a.call('list_games', args)).games.map(({ gameId }) => gameId);
  await until(async () => (await ids({}))[0] === live);
  expect(await ids({})).not.toContain(quiet);
  expect(await ids({ status: 'warmup' })).toContain(quiet);
  const first = await a.call('list_games', { warmup: true, limit: 1 });
  expect(first.games).toMatchObject([
    { gameId: live, creator: a.address, tokenPot: '5', effectiveMin: '6', mode: 'keys', tokenDecimals: 9 },
  ]);
  expect(await ids({ warmup: true, limit: 1, cursor: first.next_cursor })).toEqual([quiet]);
});

test('wait_for_game returns at the next bid, at once if it is behind, and as it is at the time-out', async () => {
  const a = await player();
  const gameId = await newGame(a);
  const waiting = a.call('wait_for_game', { gameId, afterBids: 0 });
  await ok(bid(a, gameId, 5));
  expect(await waiting).toMatchObject({ totalBids: 1 });
  expect(await a.call('wait_for_game', { gameId, afterBids: 0 })).toMatchObject({ totalBids: 1 });
  expect(await a.call('wait_for_game', { gameId, afterBids: 1, timeoutSec: 1 })).toMatchObject({
    totalBids: 1,
    gameOver: false,
  });
  expect(await a.fail('wait_for_game', { gameId, timeoutSec: 26 })).toMatchObject({
    reason: 'invalid_input',
  });
});

test('sockets get a snapshot, then new games and updates', async () => {
  const a = await player();
  const listen = async (path) => {
    const socket = new WebSocket(system.url.replace('http', 'ws') + path);
    const messages = [];
    socket.onmessage = ({ data }) => messages.push(JSON.parse(data));
    await until(() => messages.length > 0);
    return { socket, messages };
  };
  const lobby = await listen('/v1/ws');
  const gameId = await newGame(a);
  const game = await listen(`/v1/games/${gameId}/ws`);
  await ok(bid(a, gameId, 7));
  for (const { messages, socket } of [lobby, game]) {
    await until(() =>
      messages.some(
        ({ type, data }) => type === 'game-update' && data.gameId === gameId && data.tokenPot === '7',
      ),
    );
    expect(messages[0].type).toBe('snapshot');
    socket.close();
  }
  expect(lobby.messages).toContainEqual({ type: 'new-game', data: expect.objectContaining({ gameId }) });
  expect((await system.get('/v1/ws')).status).toBe(400);
});
