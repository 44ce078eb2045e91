/** Own-wallet bids that are paid for, and have to be refused before the payment is settled. */
import { beforeAll, expect, test } from 'vitest';
import { gamesOn, newGame } from '../../harness/games.ts';
import { ok, useSystem } from '../../harness/index.ts';
import { payersOn, USDC, USDC_FEE } from '../../harness/payers.ts';
import { towerOn } from '../../harness/tenants.ts';

const system = useSystem({ cronMs: 0 });
const games = gamesOn(system);
const payers = payersOn(system);
const tower = towerOn(system);
let creator;
beforeAll(async () => {
  creator = await system.register();
});

async function scene() {
  const [wallet, gameId] = await Promise.all([
    payers.usdcWallet(),
    newGame(creator, { tokenMint: system.config.usdc.mint }),
  ]);
  async function expectUntouched() {
    expect(await payers.usdcOf(wallet.address)).toBe(USDC);
    expect((await games.onChain(gameId)).totalBids).toBe(0);
  }
  return { wallet, gameId, expectUntouched };
}

test('a payment buys a bid from amountRaw to maxAmountRaw, and none outside', async () => {
  const { wallet, gameId, expectUntouched } = await scene();
  const body = { amountRaw: '500', maxAmountRaw: '900' };
  const [accepted] = (await payers.priceOf(gameId, body)).accepts;
  const pay = async (bidRaw) =>
    system.post(`/v1/games/${gameId}/bid`, body, {
      headers: await payers.byHand(wallet, accepted, { amountRaw: bidRaw + USDC_FEE }),
    });
  for (const bidRaw of [499n, 901n]) expect((await pay(bidRaw)).body.reason).toBe('wrong_amount');
  await expectUntouched();
  expect((await ok(pay(900n))).amountRaw).toBe('900');
  expect(await payers.usdcOf(wallet.address)).toBe(USDC - USDC_FEE - 900n);
});

test('a payer that names itself as referrer is refused before anything is sent', async () => {
  const { wallet, gameId, expectUntouched } = await scene();
  const { send } = await payers.signed(wallet, gameId, { amountRaw: '500' });
  const sends = games.watchSends();
  const { body } = await send(gameId, { amountRaw: '500', referrer: wallet.address });
  sends.stop();
  expect([body.reason, sends.wires.size]).toEqual(['invalid_referrer', 0]);
  await expectUntouched();
});

test('a payment that was signed before a pause buys nothing until the pause is lifted', async () => {
  const { wallet, gameId, expectUntouched } = await scene();
  const { send } = await payers.signed(wallet, gameId, { amountRaw: '500' });
  await ok(tower.admin().post('/v1/admin/pause'));
  const { body } = await send();
  await ok(tower.admin().post('/v1/admin/pause', { paused: false }));
  expect(body.reason).toBe('paused');
  await expectUntouched();
  await ok(send());
  expect(await payers.usdcOf(wallet.address)).toBe(USDC - USDC_FEE - 500n);
});
