import type { Address, Instruction } from '@solana/kit';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { getGameDecoder, getGameEncoder } from '../../program/client/generated/accounts/index.ts';
import * as ix from '../../program/client/instructions.ts';
import { applyEvent, effectiveMin, MIN_DOUBLING_LAMPORTS, owedTo } from '../../program/client/rules.ts';
import { coverVaultRent } from '../../program/client/vault-rent.ts';
import { batchBid } from '../../tools/dev/program/sandbox.ts';
import { seedOr } from '../harness/seed.ts';
import { Model } from './model.ts';
import { ASSETS, fatesOf, scene } from './scenes.ts';

const upTo = (max: number) => fc.integer({ min: 0, max });
const who = fc.constantFrom('a', 'b', 'c', 'creator');

const settings = fc
  .record({
    minBidRaw: fc.bigInt(1n, 5000n),
    minIncrementBps: upTo(3000),
    roundDurationSec: fc.integer({ min: 60, max: 600 }),
    antiSnipeThresholdSec: upTo(600),
    antiSnipeExtensionSec: upTo(60),
    dividendBps: upTo(5000),
    creatorBps: upTo(1666),
    referrerBps: upTo(1666),
    devBps: upTo(1666),
  })
  .map((s) => ({ ...s, winnerBps: 10_000 - s.creatorBps - s.referrerBps - s.devBps }));

const batched = fc.record({
  actor: who,
  other: fc.option(who, { freq: 2 }),
  floorOverMinimum: fc.bigInt(-1000n, 1000n),
  ceilingPercent: fc.bigInt(90n, 450n),
  bidsAhead: fc.option(upTo(2), { freq: 2 }),
});

const move = fc.record({
  kind: fc.constantFrom('bid', 'bid', 'bid', 'bid', 'batch', 'batch', 'burn', 'claim', 'wait', 'settle'),
  actor: who,
  other: fc.option(who, { freq: 2 }),
  overMinimum: fc.bigInt(-2n, 100_000n),
  seconds: upTo(120),
  batch: fc.array(batched, { maxLength: 4 }),
});

/** A batch can double the price three times, so a game has no more batches past this minimum. */
const LAST_BATCH_MINIMUM = 10n ** 9n;

// Short enough that no doubling game outgrows a wallet.
const moves = (doubling: boolean) =>
  fc.array(move, { minLength: 8, maxLength: doubling ? 18 : 40, size: 'max' });

const hardships = fc.record({
  /** How far from wrapping the dividend for a key starts. */
  headroomRaw: fc.option(fc.bigInt(1n, 50_000n), { freq: 2 }),
  /** Who gives away an associated Token account once the bidding is over. */
  givers: fc.uniqueArray(who),
  /** The price of rent from then on. */
  rentPercent: fc.constantFrom(100n, 50n, 300n),
});

type Generated<A> = A extends fc.Arbitrary<infer T> ? T : never;

async function play(
  asset: (typeof ASSETS)[number],
  doubling: boolean,
  rules: Generated<typeof settings>,
  script: Generated<typeof move>[],
  { headroomRaw, givers, rentPercent }: Generated<typeof hardships>,
) {
  const first = asset === 'SOL' ? MIN_DOUBLING_LAMPORTS : rules.minBidRaw;
  const wallets = await scene(asset, doubling ? { ...rules, mode: 'doubling', initialBidRaw: first } : rules);
  const { box, game, token, creator } = wallets;
  const model = new Model({ ...rules, doubling, creator: creator.address, dev: box.dev.address });
  if (doubling) model.bid({ bidder: creator.address, amount: first }, box.now);
  const fenceKey = await box.nameFenceKey(box.wallet());
  if (headroomRaw && !doubling)
    box.editAccount(game.address, (data) =>
      data.set(
        getGameEncoder().encode({ ...getGameDecoder().decode(data), divPerKeyRaw: 2n ** 64n - headroomRaw }),
      ),
    );
  let replayed = box.read(game);
  const substitutes = new Map<Address, Address>();
  let coveredLamports = 0n;
  const held = () => box.vaultBalance(game) - coveredLamports;
  const balance = async (owner: Address) => {
    const substitute = substitutes.get(owner);
    return substitute ? box.tokens(substitute) : box.balance(owner, token);
  };

  /** Sends a move that the model has already made, and compares the two. */
  async function check(instruction: Promise<Instruction>, error: string | null, paidTo?: Address) {
    const before = held() + (paidTo ? await balance(paidTo) : 0n);
    const outcome = await box.attempt(instruction);
    expect(outcome.error).toBe(error);
    expect(held()).toBe(model.liabilities);
    if (paidTo) expect(held() + (await balance(paidTo))).toBe(before);

    const now = box.read(game);
    expect(now).toMatchObject({ potRaw: model.pot, carryRaw: model.carry, deadline: model.deadline });
    expect(effectiveMin(now)).toBe(model.minimum);
    expect(now.shares.map(({ owner, amountRaw, paid }) => ({ owner, amount: amountRaw, paid }))).toEqual(
      model.shares,
    );
    for (const [wallet, { owed }] of model.holders) {
      expect(owedTo(now, await box.player(game, wallet as Address))).toBe(owed);
    }
    for (const event of outcome.events) {
      expect(event).toMatchObject({ gameId: game.gameId, seq: replayed.seq + 1, ts: box.now });
      replayed = applyEvent(replayed, event);
    }
    expect({ ...replayed, openPlayers: model.holders.size }).toEqual(now);
  }
  const claim = (holder: Address) =>
    check(
      ix.claimDividend({ game, holder, tokenAccount: substitutes.get(holder) }),
      model.claim(holder),
      holder,
    );
  const settle = () => check(ix.settleGame({ game }), model.settle(box.now));
  const bid = (wallet: typeof creator, amount: bigint, referrer?: Address) =>
    check(
      box.bid(game, wallet, amount, { referrer }),
      model.bid({ bidder: wallet.address, amount, referrer }, box.now),
    );

  async function runBatch(terms: Generated<typeof batched>[]) {
    const { minimum } = model;
    const bids = terms.map(({ actor, other, floorOverMinimum, ceilingPercent, bidsAhead }) =>
      batchBid(wallets[actor], {
        referrer: other ? wallets[other].address : undefined,
        floorRaw: minimum + floorOverMinimum < 0n ? 0n : minimum + floorOverMinimum,
        ceilingRaw: (minimum * ceilingPercent) / 100n,
        expectedBidCount: bidsAhead === null ? undefined : model.bids.length + 1 + bidsAhead,
      }),
    );
    const fates = bids.map(
      ({ bidder, referrer, floorRaw: floor, ceilingRaw: ceiling, expectedBidCount: number }) =>
        model.batchBid({ bidder, referrer, floor, ceiling, number }, box.now) ?? 'landed',
    );
    await check(box.batch(game, fenceKey, bids), null);
    expect(fatesOf(box, game)).toEqual(fates);
  }

  for (const { kind, actor, other, overMinimum, seconds, batch } of script) {
    const wallet = wallets[actor];
    const amount = model.minimum + overMinimum;
    if (kind === 'bid')
      await bid(wallet, amount < 0n ? 0n : amount, other ? wallets[other].address : undefined);
    if (kind === 'batch' && model.minimum <= LAST_BATCH_MINIMUM) await runBatch(batch);
    if (kind === 'burn')
      await check(ix.burnKey({ game, holder: wallet }), model.burn(wallet.address, box.now));
    if (kind === 'claim') await claim(wallet.address);
    if (kind === 'settle') await settle();
    if (kind === 'wait') box.now += seconds;
  }

  if (model.bids.length === 0) await bid(creator, model.minimum);
  box.now = Math.max(box.now, model.deadline);
  await settle();
  for (const name of givers) {
    if (!token || asset !== 'Token') break;
    const { address } = wallets[name];
    await box.handOver(wallets[name], token, box.newAddress());
    substitutes.set(address, await box.openOtherTokenAccount(address, token));
  }
  box.scaleRent(rentPercent);
  const cover = await coverVaultRent(box.reader, { game, payer: box.wallet(), payoutRaw: model.liabilities });
  if (cover) await box.run(cover);
  if (cover) coveredLamports = box.svm.minimumBalanceForRentExemption(8n) - box.vaultRent(game);
  for (const [i, share] of box.read(game).shares.entries()) {
    model.shares = model.shares.map((owed, j) => (i === j ? { ...owed, paid: true } : owed));
    await check(
      ix.payShare({ game, share, tokenAccount: substitutes.get(share.owner) }),
      share.paid ? 'already_claimed' : null,
      share.owner,
    );
  }
  const holders = [...model.holders.keys()] as Address[];
  for (const holder of holders) await claim(holder);
  expect(held()).toBe(0n);
  await box.run(
    ...holders.map((wallet) => ix.closePlayer({ game, wallet, rentPayer: wallet })),
    ix.closeGame({ game }),
  );
}

test.each([
  { mode: 'keys', numRuns: 30 },
  { mode: 'doubling', numRuns: 15 },
])(
  'random $mode games match the model, the vault holds just what is owed, and it ends empty',
  async ({ mode, numRuns }) => {
    const doubling = mode === 'doubling';
    const game = fc.asyncProperty(
      fc.constantFrom(...ASSETS),
      settings,
      moves(doubling),
      hardships,
      (asset, rules, script, hardship) => play(asset, doubling, rules, script, hardship),
    );
    await fc.assert(game, { seed: seedOr(20_261_221), numRuns });
  },
  60_000,
);
