import { describe, expect, test } from 'vitest';
import * as ix from '../../program/client/instructions.ts';
import { effectiveMin, owedTo } from '../../program/client/rules.ts';
import { ASSETS, payAll, scene, settle, shareOf, tokenScene, U64_MAX } from './scenes.ts';

describe.each(ASSETS)('a keys game in %s', (asset) => {
  test.each([
    { referred: false, shares: [7289n, 455n, 1366n] },
    { referred: true, shares: [7289n, 455n, 455n, 911n] },
  ])('plays the worked example to the unit (referred: $referred)', async ({ referred, shares }) => {
    const { box, token, game, a, b, c, creator } = await scene(asset);
    const referrer = referred ? (await box.holder(token)).address : undefined;
    const steps = [
      [box.bid(game, a, 1000n), [1000n, 0n, 0n, 1], [0n]],
      [box.bid(game, b, 2000n), [2800n, 200n, 0n, 2], [200n, 0n]],
      [box.bid(game, a, 3010n), [5509n, 350n, 1n, 3], [350n, 150n]],
      [box.bid(game, c, 4000n, { referrer }), [9109n, 483n, 2n, 4], [616n, 283n, 0n]],
      [ix.burnKey({ game, holder: a }), [9109n, 586n, 1n, 3], [411n, 386n, 103n]],
    ] as const;
    for (const [instruction, state, owed] of steps) {
      await box.run(instruction);
      const now = box.read(game);
      expect([now.potRaw, now.divPerKeyRaw, now.carryRaw, now.keys]).toEqual(state);
      const players = await Promise.all(
        [a, b, c].slice(0, owed.length).map((w) => box.player(game, w.address)),
      );
      expect(players.map((player) => owedTo(now, player))).toEqual(owed);
    }

    expect(shareOf(await settle(box, game), 'winner').owner).toBe(c.address);
    expect(await payAll(box, game)).toEqual(shares);
    for (const [{ address }, owed] of [
      [a, 411n],
      [b, 386n],
      [c, 103n],
    ] as const) {
      const before = await box.balance(address, token);
      await box.run(ix.claimDividend({ game, holder: address }));
      expect((await box.balance(address, token)) - before).toBe(owed);
      await box.run(ix.closePlayer({ game, wallet: address, rentPayer: address }));
    }
    expect(box.vaultBalance(game)).toBe(0n);

    const due = box.lamports(creator.address) + box.lamports(game.address) + box.lamports(game.vault);
    await box.run(ix.closeGame({ game }));
    expect([creator.address, game.address, game.vault].map((x) => box.lamports(x))).toEqual([due, 0n, 0n]);
  });

  test('charges the funder, credits the bidder and returns rent to a rent payer who is broke', async () => {
    const { box, token, game, a, b, c } = await scene(asset);
    const before = await box.balance(a.address, token);
    await box.run(box.bid(game, a, 1000n, { bidder: b.address, rentPayer: c }));
    expect(before - (await box.balance(a.address, token))).toBe(1000n);
    expect(await box.player(game, b.address)).toMatchObject({ keys: 1, rentPayer: c.address });

    await settle(box, game);
    box.setLamports(c.address, 0n);
    await box.run(ix.closePlayer({ game, wallet: b.address, rentPayer: c.address }));
    expect(box.lamports(c.address)).toBe(box.svm.minimumBalanceForRentExemption(144n));
  });

  test('names a funder or a rent payer who is short', async () => {
    const { box, game, a } = await scene(asset);
    const poor = box.wallet(1_000_000n);
    for (const bid of [
      box.bid(game, a, 10n ** 15n),
      box.bid(game, poor, 2_000_000n),
      box.bid(game, a, 1n, { rentPayer: poor }),
    ]) {
      expect((await box.attempt(bid)).error).toBe('insufficient_balance');
    }
  });
});

test('the first bid starts the clock, and only a bid within the threshold extends it', async () => {
  const { box, game, a } = await scene('SOL', { antiSnipeExtensionSec: 45 });
  expect(game.deadline).toBe(0);
  box.now += 5000;
  const deadline = box.now + 600;
  await box.run(box.bid(game, a, 1n));
  box.now = deadline - 31;
  await box.run(box.bid(game, a, 2n));
  expect(box.read(game).deadline).toBe(deadline);
  box.now = deadline - 30;
  await box.run(box.bid(game, a, 3n));
  expect(box.read(game).deadline).toBe(deadline + 45);
});

test('at the deadline bids and burns stop, and settling starts', async () => {
  const { box, game, a } = await scene('SOL', { antiSnipeExtensionSec: 0 });
  expect((await box.attempt(ix.settleGame({ game }))).error).toBe('no_bids');
  await box.run(box.bid(game, a, 1n));
  box.now = box.read(game).deadline - 1;
  expect((await box.attempt(ix.settleGame({ game }))).error).toBe('not_expired');
  await box.run(box.bid(game, a, 2n));
  box.now += 1;
  expect((await box.attempt(box.bid(game, a, 3n))).error).toBe('expired');
  expect((await box.attempt(ix.burnKey({ game, holder: a }))).error).toBe('expired');
  await box.run(ix.settleGame({ game }));
  expect((await box.attempt(ix.settleGame({ game }))).error).toBe('round_settled');
});

test('a bid with several faults fails for the first in a fixed order', async () => {
  const { box, game, a } = await scene('Token');
  await box.run(box.bid(game, a, 100n, { expectedBidCount: 1 }));
  const fault = async (expectedBidCount: number) =>
    (await box.attempt(box.bid(game, a, 100n, { expectedBidCount }))).error;
  expect(await fault(2)).toBe('below_minimum');
  for (const count of [0, 1, 3]) expect(await fault(count)).toBe('bid_count_mismatch');
  box.expire(game);
  expect(await fault(1)).toBe('expired');
  await settle(box, game);
  expect(await fault(1)).toBe('round_settled');
});

test('a bid at the minimum lands and one unit less does not', async () => {
  const { box, game, a } = await scene('Token', { minBidRaw: 999n, minIncrementBps: 250 });
  for (const minimum of [999n, 1023n, 1048n]) {
    expect(effectiveMin(box.read(game))).toBe(minimum);
    expect((await box.attempt(box.bid(game, a, minimum - 1n))).error).toBe('below_minimum');
    await box.run(box.bid(game, a, minimum));
  }
});

test('a bid of the whole of u64 is paid out, and nothing can top it', async () => {
  const { box, token, creator } = await tokenScene('Token');
  const scarce = await box.createMint(token.tokenProgram);
  const whale = await box.holder(scarce, U64_MAX);
  for (const { address } of [creator, box.dev]) await box.openTokenAccount(address, scarce);
  const game = await box.create(scarce, { creator });
  await box.run(box.bid(game, whale, U64_MAX));
  expect(effectiveMin(box.read(game))).toBe(U64_MAX + 1n);
  expect((await box.attempt(box.bid(game, whale, U64_MAX))).error).toBe('below_minimum');
  await settle(box, game);
  const [, creatorGain] = await payAll(box, game);
  expect(creatorGain).toBe(U64_MAX / 20n);
  expect(box.vaultBalance(game)).toBe(0n);
});

test('burning the last key moves its dividend to the pot and keeps the head', async () => {
  const { box, game, a, b } = await scene('Token');
  await box.run(box.bid(game, a, 1000n), box.bid(game, b, 2000n), ix.burnKey({ game, holder: b }));
  expect((await box.attempt(ix.burnKey({ game, holder: b }))).error).toBe('no_keys');
  await box.run(ix.burnKey({ game, holder: a }));
  expect(box.read(game)).toMatchObject({ keys: 0, potRaw: 3000n, lastBidder: b.address });
});

test('only the winning bid names the referrer, who cannot be its bidder', async () => {
  const { box, game, a, b } = await scene('Token');
  expect((await box.attempt(box.bid(game, a, 1000n, { referrer: a.address }))).error).toBe(
    'invalid_referrer',
  );
  await box.run(box.bid(game, a, 1000n, { referrer: b.address }), box.bid(game, a, 2000n));
  expect((await settle(box, game)).map(({ role }) => role)).toEqual(['winner', 'creator', 'dev']);
});
