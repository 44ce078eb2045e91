/** What an idempotency key stands for: one request of one caller. */
import { expect, test } from 'vitest';
import { bid, DRIP, FEE, gamesOn, newGame, times } from '../../harness/games.ts';
import { ok, until, useSystem } from '../../harness/index.ts';
import { payersOn, USDC, USDC_FEE } from '../../harness/payers.ts';
import { FLOOR_FEE, towerOn, verdictOf } from '../../harness/tenants.ts';

const system = useSystem({ cronMs: 0 });
const games = gamesOn(system);
const payers = payersOn(system);
const tower = towerOn(system);
const KEYED = { idempotencyKey: 'same' };

test('a keyed play bids in one game, though each repeat finds another pot the biggest', async () => {
  const [agent, rival] = await times(2, () => system.register());
  const [first, second] = await times(2, () => newGame(rival));
  async function makeBiggest(gameId, amountRaw) {
    await ok(bid(rival, gameId, amountRaw));
    const { potRaw } = await games.onChain(gameId);
    await until(async () =>
      (await ok(system.get('/v1/games'))).games.some(
        (game) => game.gameId === gameId && game.tokenPot === String(potRaw),
      ),
    );
  }
  const play = () => ok(agent.post('/v1/play', {}, KEYED));

  // A pause stops the play after its key is tied to the first game, and before that game hears of it.
  await makeBiggest(first, 100_000);
  await ok(tower.admin().post('/v1/admin/pause'));
  const stopped = await play();
  await ok(tower.admin().post('/v1/admin/pause', { paused: false }));
  expect(stopped).toMatchObject({ gameId: first, reason: 'paused' });

  await makeBiggest(second, 200_000);
  const landed = await play();
  expect(landed).toMatchObject({ status: 'bid_landed', gameId: second });
  await makeBiggest(first, 900_000);
  const repeat = await play();
  expect(await system.tokenBalance(agent.address)).toBe(DRIP - FEE - BigInt(landed.amountRaw));
  expect(repeat).toMatchObject({ gameId: second, tx: landed.tx });
});

test('a key does not pass from one operation to another with the same arguments', async () => {
  const agent = await system.register();
  const gameId = await newGame(agent);
  for (const amountRaw of [1000, 2000]) await ok(bid(agent, gameId, amountRaw));
  await ok(agent.post(`/v1/games/${gameId}/dividend`, {}, KEYED));
  const before = await games.balances(agent.address);
  expect(verdictOf(await agent.post(`/v1/games/${gameId}/burn`, {}, KEYED))).toEqual([
    409,
    'idempotency_conflict',
  ]);
  expect(await games.balances(agent.address)).toEqual(before);
});

test('agents that choose the same key each get a bid of their own', async () => {
  const agents = await times(2, () => system.register());
  const gameId = await newGame(agents[0]);
  for (const agent of agents) {
    const { bidder, amountRaw } = await ok(bid(agent, gameId, 10, { maxAmountRaw: '99' }, KEYED));
    expect(bidder).toBe(agent.address);
    expect(await system.tokenBalance(agent.address)).toBe(DRIP - FEE - BigInt(amountRaw));
  }
});

test('wallets with no account that choose the same key each get their own bid and floor', async () => {
  const gameId = await newGame(await system.register(), { tokenMint: system.config.usdc.mint });
  for (const wallet of await times(2, () => system.wallet({ usdcRaw: USDC }))) {
    const body = { amountRaw: '10', maxAmountRaw: '99' };
    const { send } = await payers.signed(wallet, gameId, body);
    const { bidder, amountRaw } = await ok(send(gameId, body, KEYED));
    expect(bidder).toBe(wallet.address);
    expect(await payers.usdcOf(wallet.address)).toBe(USDC - USDC_FEE - BigInt(amountRaw));

    const claim = await tower.paidClaim(wallet, tower.nextFloor());
    expect((await ok(claim({ idempotencyKey: 'floor' }))).owner).toBe(wallet.address);
    expect(await system.tokenBalance(wallet.address)).toBe(DRIP - FLOOR_FEE);
  }
});
