import { expect, test } from 'vitest';
import * as ix from '../../program/client/instructions.ts';
import { DEFAULT_SETTINGS, owedTo } from '../../program/client/rules.ts';
import { batchBid, Sandbox, TOKEN_PROGRAM } from '../../tools/dev/program/sandbox.ts';
import { Model } from './model.ts';
import { fatesOf, payAll, settle, U64_MAX } from './scenes.ts';

test('bids and burns that take the dividend for a key past u64 leave every dividend exact', async () => {
  const box = await Sandbox.start();
  const token = await box.createMint(TOKEN_PROGRAM);
  const [whale, challenger] = [await box.holder(token, 9n * 10n ** 17n), await box.holder(token, 10n ** 18n)];
  await box.openTokenAccount(box.dev.address, token);
  const fenceKey = await box.nameFenceKey(box.wallet());
  const rules = { ...DEFAULT_SETTINGS, dividendBps: 5000 };
  const game = await box.create(token, { ...rules, creator: whale });
  const model = new Model({ ...rules, doubling: false, creator: whale.address, dev: box.dev.address });

  async function bid(wallet: typeof whale, amount: bigint) {
    await box.run(box.bid(game, wallet, amount));
    expect(model.bid({ bidder: wallet.address, amount }, box.now)).toBeNull();
  }
  // Each burn hands half of the whale's unclaimed dividend to its last key, and counts it again.
  await bid(whale, 10n ** 15n);
  let counted = 0n;
  for (let wraps = 0, rounds = 0; wraps < 2; rounds++) {
    expect(rounds).toBeLessThan(800);
    await bid(whale, model.minimum);
    await box.run(ix.burnKey({ game, holder: whale }));
    model.burn(whale.address, box.now);
    const now = box.read(game);
    if (now.divPerKeyRaw < counted) wraps++;
    counted = now.divPerKeyRaw;
    expect(owedTo(now, await box.player(game, whale.address))).toBe(model.holders.get(whale.address)?.owed);
  }

  await bid(challenger, model.minimum);
  await box.run(box.batch(game, fenceKey, [batchBid(challenger)]));
  model.batchBid({ bidder: challenger.address, floor: 0n, ceiling: U64_MAX }, box.now);
  expect(fatesOf(box, game)).toEqual(['landed']);
  await settle(box, game);
  await payAll(box, game);
  for (const { address: holder } of [whale, challenger]) {
    const { events } = await box.run(ix.claimDividend({ game, holder }));
    expect(events).toMatchObject([{ amountRaw: model.holders.get(holder)?.owed }]);
  }
  expect(box.vaultBalance(game)).toBe(0n);
}, 60_000);
