import { address, lamports } from '@solana/kit';
import * as spl from '@solana-program/token-2022';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { afterTransferFee, beforeTransferFee } from '../../program/chain/tokens.ts';
import { tokenAccountAddress } from '../../program/client/addresses.ts';
import type { BatchBid, Fence } from '../../program/client/batch.ts';
import { effectiveMin, MIN_DOUBLING_LAMPORTS } from '../../program/client/rules.ts';
import type { Game } from '../../program/client/state.ts';
import { batchBid, Sandbox, TOKEN_2022_PROGRAM, TOKEN_PROGRAM } from '../../tools/dev/program/sandbox.ts';
import { seedOr } from '../harness/seed.ts';
import { ASSETS, batchScene, fatesOf, payAll, settle, U64_MAX } from './scenes.ts';

const WRAPPED_SOL = address('So11111111111111111111111111111111111111112');

const greater = (a: bigint, b: bigint) => (a > b ? a : b);

/** The bids that landed, worked out from the fence, their terms and the game's fixed settings. */
function replay(settings: Game, { before, transferFee, fates }: Fence, bids: BatchBid[]) {
  let game = { ...settings, ...before };
  return bids
    .filter((_, place) => fates[place]?.landed)
    .map(({ bidder, floorRaw }) => {
      const sentRaw = greater(floorRaw, beforeTransferFee(effectiveMin(game), transferFee));
      game = { ...game, totalBids: game.totalBids + 1, lastBidRaw: afterTransferFee(sentRaw, transferFee) };
      return { n: game.totalBids, bidder, amountRaw: game.lastBidRaw };
    });
}

test.each(ASSETS)('in %s, a bid pays its floor or the minimum, up to its ceiling', async (asset) => {
  const { box, token, game, a, b, c, fenceKey } = await batchScene(asset, {
    minBidRaw: 1000n,
    minIncrementBps: 1000,
  });
  const { events } = await box.run(
    box.batch(game, fenceKey, [
      batchBid(a, { floorRaw: 1n, ceilingRaw: 1000n }),
      batchBid(b, { floorRaw: 2000n, ceilingRaw: 9000n }),
      batchBid(c, { floorRaw: 2000n, ceilingRaw: 2199n }),
      batchBid(c, { floorRaw: 3000n, ceilingRaw: 2999n }),
      batchBid(c, { floorRaw: 2000n, ceilingRaw: 2200n }),
    ]),
  );
  expect(fatesOf(box, game)).toEqual(['landed', 'landed', 'below_minimum', 'below_minimum', 'landed']);
  expect(events).toMatchObject([{ amountRaw: 1000n }, { amountRaw: 2000n }, { amountRaw: 2200n }]);
  expect(box.vaultBalance(game)).toBe(5200n);

  const late = await box.batch(game, fenceKey, [batchBid(a, { floorRaw: 2420n, ceilingRaw: 9000n })]);
  await box.run(box.bid(game, b, 5000n));
  const before = await box.balance(a.address, token);
  await box.run(late);
  expect(before - (await box.balance(a.address, token))).toBe(5500n);
});

test.each(ASSETS)('in %s, each bid of a doubling game pays twice the last', async (asset) => {
  const first = MIN_DOUBLING_LAMPORTS;
  const { box, game, a, b, c, fenceKey } = await batchScene(asset, {
    mode: 'doubling',
    initialBidRaw: first,
  });
  const bids = [
    batchBid(a),
    batchBid(b, { ceilingRaw: 4n * first - 1n }),
    batchBid(c, { floorRaw: 5n * first }),
  ];
  const { events } = await box.run(box.batch(game, fenceKey, bids));
  expect(box.read(game).bids.map(({ amountRaw }) => amountRaw / first)).toEqual([1n, 2n, 5n]);
  expect(box.vaultBalance(game)).toBe(8n * first);
  expect(events).toMatchObject(replay(game, box.fence(game), bids));
});

test('wrapped SOL is bid, charged as a fee and paid out like any token', async () => {
  const { box, a, fenceKey } = await batchScene('SOL');
  const mint = spl.getMintEncoder().encode({
    mintAuthority: null,
    supply: 0n,
    decimals: 9,
    isInitialized: true,
    freezeAuthority: null,
    extensions: null,
  });
  const token = { mint: WRAPPED_SOL, tokenProgram: TOKEN_PROGRAM, decimals: 9 };
  const rent = lamports(box.svm.minimumBalanceForRentExemption(BigInt(mint.length)));
  box.svm.setAccount({
    address: token.mint,
    data: mint,
    lamports: rent,
    programAddress: TOKEN_PROGRAM,
    executable: false,
    space: BigInt(mint.length),
  });
  const source = await box.openTokenAccount(a.address, token);
  await box.openTokenAccount(box.dev.address, token);
  box.setLamports(source, box.lamports(source) + 1100n);
  await box.run(spl.getSyncNativeInstruction({ account: source }, { programAddress: TOKEN_PROGRAM }));
  // Lamports that have not been synced are not tokens yet.
  box.setLamports(source, box.lamports(source) + 5000n);

  const game = await box.create(token, { creator: a });
  const fee = { token, to: box.dev.address, amountRaw: 100n };
  await box.run(
    box.batch(
      game,
      fenceKey,
      [1001n, 1000n, 0n].map((floorRaw) => batchBid(a, { floorRaw, fee })),
    ),
  );
  expect(fatesOf(box, game)).toEqual(['insufficient_balance', 'landed', 'insufficient_balance']);
  expect(await box.balance(box.dev.address, token)).toBe(100n);
  await settle(box, game);
  expect(await payAll(box, game)).toEqual([800n, 50n, 150n]);
});

test('a new transfer fee applies from its epoch', async () => {
  const { box, token, game, a, fenceKey } = await batchScene('fee', { minBidRaw: 9900n });
  if (!token) throw new Error('The scene has no mint');
  const newer = { transferFeeBasisPoints: 5000, maximumFee: 300n };
  await box.run(
    spl.getSetTransferFeeInstruction({
      mint: token.mint,
      transferFeeConfigAuthority: box.authority,
      ...newer,
    }),
  );
  for (const [epoch, transferFee, sentRaw] of [
    [1n, { bps: 100, maxRaw: U64_MAX }, 10_000n],
    [2n, { bps: 5000, maxRaw: 300n }, 10_201n],
    [3n, { bps: 5000, maxRaw: 300n }, 10_202n],
  ] as const) {
    box.epoch = epoch;
    const before = await box.balance(a.address, token);
    await box.run(box.batch(game, fenceKey, [batchBid(a)]));
    expect(box.fence(game).transferFee).toEqual(transferFee);
    expect(before - (await box.balance(a.address, token))).toBe(sentRaw);
  }
});

test('under any transfer fee, the program and the client agree on what is sent and what arrives', async () => {
  const box = await Sandbox.start();
  const fenceKey = await box.nameFenceKey(box.wallet());
  const amount = fc.oneof(fc.bigInt(1n, 30_000n), fc.bigInt(1n, 10n ** 13n), fc.bigInt(1n, U64_MAX));
  const random = fc.tuple(fc.nat(10_000), amount, amount, fc.oneof(fc.constant(0n), amount));
  const edges = [0, 1, 9999, 10_000].flatMap((bps) =>
    [0n, 1n, U64_MAX].flatMap((maxRaw) =>
      [1n, 10_000n, U64_MAX - 1n, U64_MAX].map((minimum) => [bps, maxRaw, minimum, 0n] as const),
    ),
  );

  for (const [bps, maxRaw, minBidRaw, floorRaw] of [
    ...edges,
    ...fc.sample(random, { seed: seedOr(11), numRuns: 150 }),
  ]) {
    const token = await box.createMint(TOKEN_2022_PROGRAM, [box.transferFee(bps, maxRaw)]);
    const whale = await box.holder(token, U64_MAX);
    const game = await box.create(token, { minBidRaw });
    const sentRaw = greater(floorRaw, beforeTransferFee(minBidRaw, { bps, maxRaw }));
    const fits = sentRaw <= U64_MAX;
    const ceilings = fits ? [sentRaw - 1n, sentRaw] : [U64_MAX];
    await box.run(
      box.batch(
        game,
        fenceKey,
        ceilings.map((ceilingRaw) => batchBid(whale, { floorRaw, ceilingRaw })),
      ),
    );
    expect(
      {
        fates: fatesOf(box, game),
        sent: U64_MAX - box.tokens(await tokenAccountAddress(whale.address, token)),
        received: box.vaultBalance(game),
      },
      `${bps} bps up to ${maxRaw}, minimum ${minBidRaw}, floor ${floorRaw}`,
    ).toEqual(
      fits
        ? {
            fates: ['below_minimum', 'landed'],
            sent: sentRaw,
            received: afterTransferFee(sentRaw, { bps, maxRaw }),
          }
        : { fates: ['overflow'], sent: 0n, received: 0n },
    );
  }
});

test.each([...ASSETS, 'fee'] as const)(
  'in %s, the fence and the terms give the number and amount of every bid that landed',
  async (asset) => {
    const { box, game, a, b, c, fenceKey } = await batchScene(asset, {
      minBidRaw: 5000n,
      minIncrementBps: 137,
    });
    const terms = fc.tuple(
      fc.constantFrom(a, b, c, box.wallet(0n)),
      fc.bigInt(90n, 110n),
      fc.bigInt(100n, 130n),
    );
    const rounds = fc.tuple(fc.array(terms, { maxLength: 12, size: 'max' }), fc.boolean());
    for (const [batch, outsiderBids] of fc.sample(rounds, { seed: seedOr(12), numRuns: 25 })) {
      const minimum = effectiveMin(box.read(game));
      const bids = batch.map(([funder, floor, ceiling]) =>
        batchBid(funder, { floorRaw: (minimum * floor) / 100n, ceilingRaw: (minimum * ceiling) / 100n }),
      );
      if (outsiderBids) await box.run(box.bid(game, a, (minimum * 105n) / 100n));
      const { events } = await box.run(box.batch(game, fenceKey, bids));
      expect(events).toMatchObject(replay(game, box.fence(game), bids));
    }
    expect(box.read(game).totalBids).toBeGreaterThan(40);
  },
);
