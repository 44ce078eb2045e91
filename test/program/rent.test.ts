import { describe, expect, test } from 'vitest';
import * as ix from '../../program/client/instructions.ts';
import type { Game } from '../../program/client/state.ts';
import { coverVaultRent } from '../../program/client/vault-rent.ts';
import { batchBid, type Sandbox } from '../../tools/dev/program/sandbox.ts';
import { batchScene, createAsset, fatesOf, payAll, scene, settle } from './scenes.ts';

/** Returns the lamports that it took. */
async function cover(box: Sandbox, game: Game, payoutRaw: bigint): Promise<bigint> {
  const before = box.lamports(game.vault);
  const transfer = await coverVaultRent(box.reader, { game, payer: box.wallet(), payoutRaw });
  if (transfer) await box.run(transfer);
  return box.lamports(game.vault) - before;
}

describe.each([50n, 101n, 200n, 1000n])('when rent goes to %s percent during a SOL game', (percent) => {
  test.each([1000n, 100_000n, 10n ** 9n])(
    'all are paid from bids of %s, and all rent returns to its payer',
    async (unit) => {
      const { box, game, creator, a, b } = await scene('SOL');
      const rent = box.lamports(game.address) + box.vaultRent(game);
      await box.run(box.bid(game, a, unit), box.bid(game, b, 2n * unit));
      box.scaleRent(percent);

      let covered = await cover(box, game, unit / 5n);
      await box.run(ix.claimDividend({ game, holder: a.address }));
      const shares = await settle(box, game);
      covered += await cover(box, game, box.read(game).potRaw);
      expect(covered).toBe(
        percent > 100n ? box.svm.minimumBalanceForRentExemption(8n) - box.vaultRent(game) : 0n,
      );
      expect(await payAll(box, game)).toEqual(shares.map(({ amountRaw }) => amountRaw));
      for (const { address } of [a, b])
        await box.run(ix.closePlayer({ game, wallet: address, rentPayer: address }));
      const { moved } = await box.simulate(ix.closeGame({ game }));
      expect(moved[creator.address]).toEqual([rent, 0n]);
      expect(moved[box.dev.address]?.[0] ?? 0n).toBe(covered);
    },
  );

  test('a small bid lands, alone or in a batch', async () => {
    const { box, game, a, b, fenceKey } = await batchScene('SOL');
    const other = await box.create(null);
    box.scaleRent(percent);
    await box.run(box.bid(other, a, 1000n));
    await box.run(box.batch(game, fenceKey, [batchBid(a), batchBid(b)]));
    expect(fatesOf(box, game)).toEqual(['landed', 'landed']);
    expect([box.vaultBalance(other), box.vaultBalance(game)]).toEqual([1000n, 3n]);
  });

  test('an unplayed game is cancelled', async () => {
    const { box, game, creator } = await scene('SOL');
    box.scaleRent(percent);
    await box.run(ix.cancelGame({ game, caller: creator }));
    expect(box.lamports(game.vault)).toBe(0n);
  });
});

test('a wallet that a rise in rent has left short is still paid a small share', async () => {
  const { box, game, a } = await scene('SOL');
  const winner = box.wallet(box.svm.minimumBalanceForRentExemption(0n));
  await box.run(box.bid(game, a, 1000n, { bidder: winner.address }));
  box.scaleRent(200n);
  await settle(box, game);
  await cover(box, game, 1000n);
  expect(await payAll(box, game)).toEqual([800n, 50n, 150n]);
});

test('a vault is not covered twice, nor for payouts that were made already, nor in a token', async () => {
  const { box, game, a } = await scene('SOL');
  const inToken = await box.create(await createAsset(box, 'Token'));
  await box.run(box.bid(game, a, 10n ** 9n));
  box.scaleRent(200n);
  expect(await cover(box, inToken, 1n)).toBe(0n);
  expect(await cover(box, game, 10n ** 9n)).toBe(box.vaultRent(game));
  expect(await cover(box, game, 10n ** 9n)).toBe(0n);
  await settle(box, game);
  await payAll(box, game);
  expect(await cover(box, game, 10n ** 9n)).toBe(0n);
});
