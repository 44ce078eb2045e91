import { createNoopSigner } from '@solana/kit';
import { expect, test } from 'vitest';
import { transfer } from '../../../program/chain/tokens.ts';
import { gamesOn, newGame } from '../../harness/games.ts';
import { ok, until, useSystem } from '../../harness/index.ts';
import { payersOn, USDC } from '../../harness/payers.ts';

const system = useSystem({ cronMs: 0 });
const games = gamesOn(system);
const payers = payersOn(system);

async function differencesAfterCron() {
  await system.cron();
  return (await ok(system.get('/v1/admin/relay', { headers: { 'x-admin-key': system.config.adminKey } })))
    .differences;
}

async function takeFromRelay(amountRaw) {
  const { usdc, relayWallet, devWallet } = system.config;
  const { instructions } = await transfer(usdc, createNoopSigner(relayWallet), devWallet, amountRaw);
  await system.chain.impersonate(instructions);
}

test('money that no payment explains is reported once two runs have seen it, and until it is gone', async () => {
  const { usdc, relayWallet } = system.config;
  expect(await differencesAfterCron()).toEqual([]);
  await system.chain.mintTo(usdc.mint, relayWallet, 77n);
  expect(await differencesAfterCron()).toEqual([]);
  expect(await differencesAfterCron()).toMatchObject([
    { mint: usdc.mint, held_raw: '77', difference_raw: '77' },
  ]);
  expect((await system.get('/metrics')).text).toContain(
    `lastbid_relay_difference_raw{mint="${usdc.mint}"} 77`,
  );
  await until(() => system.logs().join().includes('relay_differs'));
  await takeFromRelay(77n);
  expect(await differencesAfterCron()).toEqual([]);
});

test('a refund that waits is no difference, and one that the relay cannot cover is', async () => {
  const { usdc, relayWallet } = system.config;
  const [wallet, rival] = await Promise.all([payers.usdcWallet(), system.wallet()]);
  const gameId = await newGame(await system.register(), { tokenMint: usdc.mint });
  const { send } = await payers.signed(wallet, gameId, { amountRaw: '500' });
  let dropping;
  games.at('after', 'sendTransaction', async () => {
    await games.bidDirectly(rival, gameId, 500n);
    // The bid is still refused in simulation, and the refund then goes nowhere.
    dropping = system.chain.addFault({ kind: 'drop' });
  });
  expect((await send()).body.details.refund.status).toBe('pending');
  await differencesAfterCron();
  expect(await differencesAfterCron()).toEqual([]);

  await takeFromRelay(100n);
  await differencesAfterCron();
  expect(await differencesAfterCron()).toMatchObject([
    { held_raw: '1400', owed_raw: '1500', difference_raw: '-100' },
  ]);

  await system.chain.mintTo(usdc.mint, relayWallet, 100n);
  dropping.remove();
  await until(async () => (await payers.usdcOf(wallet.address)) === USDC);
  await until(async () => (await differencesAfterCron()).length === 0);
});
