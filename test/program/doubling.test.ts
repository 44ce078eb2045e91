import { expect, test } from 'vitest';
import * as ix from '../../program/client/instructions.ts';
import { effectiveMin, MIN_DOUBLING_LAMPORTS, sharesOf } from '../../program/client/rules.ts';
import { Sandbox } from '../../tools/dev/program/sandbox.ts';
import { createAsset, payAll, scene, settle, U64_MAX } from './scenes.ts';

const doubling = { mode: 'doubling', initialBidRaw: MIN_DOUBLING_LAMPORTS } as const;

test.each([
  { bids: 3, dev: 9_800_000n, royalties: [], winner: 88_200_000n },
  { bids: 5, dev: 43_400_000n, royalties: [], winner: 390_600_000n },
  { bids: 6, dev: 86_800_000n, royalties: [56_000_000n], winner: 725_200_000n },
  { bids: 8, dev: 347_200_000n, royalties: [16_000_000n, 21_333_333n, 21_333_333n], winner: 3_066_133_334n },
])('$bids bids pay out to the lamport', async ({ bids, dev, royalties, winner }) => {
  const { box, game } = await scene('SOL', doubling);
  const bid = (n: number) => MIN_DOUBLING_LAMPORTS << BigInt(n);
  for (let n = 1; n < bids; n++) await box.run(box.bid(game, box.wallet(), bid(n)));
  await settle(box, game);
  expect(await payAll(box, game)).toEqual([winner, dev, ...royalties.map((royalty, n) => bid(n) + royalty)]);
  expect(box.vaultBalance(game)).toBe(0n);
});

test.each([
  { asset: 'Token', first: 1n, extra: 0n, bids: 64 },
  { asset: 'Token-2022', first: 1n, extra: 1n, bids: 63 },
  { asset: 'SOL', first: MIN_DOUBLING_LAMPORTS, extra: 7n, bids: 40 },
] as const)(
  'the longest game in $asset, $bids bids, pays everyone',
  async ({ asset, first, extra, bids }) => {
    const box = await Sandbox.start();
    const token = await createAsset(box, asset);
    if (token) await box.openTokenAccount(box.dev.address, token);
    const game = await box.create(token, {
      ...doubling,
      initialBidRaw: first,
      creator: await box.holder(token, first),
    });
    for (let amount = first, n = 1; n < bids; n++) {
      amount = 2n * amount + extra;
      await box.run(box.bid(game, await box.holder(token, amount), amount));
    }
    const open = box.read(game);
    expect(open.potRaw + effectiveMin(open)).toBeGreaterThan(U64_MAX);

    box.expire(game);
    const { computeUnits } = await box.run(ix.settleGame({ game }));
    expect(computeUnits).toBeLessThan(ix.COMPUTE_UNITS.settleGame);
    const gains = await payAll(box, game);
    expect(gains).toHaveLength(2 + bids - 5);
    expect(gains).toEqual(sharesOf(open).map((share) => share.amountRaw));
    expect(box.vaultBalance(game)).toBe(0n);
    await box.run(ix.closeGame({ game }));
  },
);

test('creating places the first bid, which in SOL has a floor', async () => {
  const { box, game, creator } = await scene('SOL', doubling);
  expect(game).toMatchObject({ seq: 2, deadline: box.now + 600, lastBidder: creator.address, keys: 0 });
  expect(box.vaultBalance(game)).toBe(MIN_DOUBLING_LAMPORTS);
  const small = box.createInstruction(null, { ...doubling, initialBidRaw: MIN_DOUBLING_LAMPORTS - 1n });
  expect((await box.attempt(small)).error).toBe('below_minimum');
});

test('a bid must double the last, resets the clock and earns its referrer nothing', async () => {
  const { box, game, a, b } = await scene('SOL', { ...doubling, roundDurationSec: 100 });
  box.now += 40;
  expect((await box.attempt(box.bid(game, a, 27_999_999n))).error).toBe('below_minimum');
  await box.run(box.bid(game, a, 28_000_000n, { referrer: b.address }));
  expect(box.read(game)).toMatchObject({ deadline: box.now + 100, referrer: null, openPlayers: 0 });
});

test('there are no keys to burn and no dividends to claim', async () => {
  const { box, game, creator } = await scene('SOL', doubling);
  expect((await box.attempt(ix.burnKey({ game, holder: creator }))).error).toBe('wrong_mode');
  expect((await box.attempt(ix.claimDividend({ game, holder: creator.address }))).error).toBe('wrong_mode');
});
