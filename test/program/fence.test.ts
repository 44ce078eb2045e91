import { getAddressEncoder, type TransactionSigner } from '@solana/kit';
import { expect, test } from 'vitest';
import { decodeConfig } from '../../program/client/accounts.ts';
import { configAddress } from '../../program/client/addresses.ts';
import { MAX_BATCH_BIDS, parseFence } from '../../program/client/batch.ts';
import { burnKey, setConfig, setFenceKey } from '../../program/client/instructions.ts';
import { batchBid, Sandbox, SYSTEM_PROGRAM } from '../../tools/dev/program/sandbox.ts';
import { ASSETS, batchScene, fatesOf, scene, settle } from './scenes.ts';

/** Space that the first release reserved, and left as zeros. */
const CONFIG_RESERVED = [48, 112] as const;
const GAME_RESERVED = [408, 472] as const;

const configOf = async (box: Sandbox) => decodeConfig(box.data(await configAddress(box.programId)));

test('of two versions for one count, only the first to arrive runs, and only once', async () => {
  const { box, game, a, b, fenceKey } = await batchScene('Token');
  const older = await box.batch(game, fenceKey, [batchBid(a)], { version: 7 });
  const newer = await box.batch(game, fenceKey, [batchBid(a), batchBid(b)], { version: 2 ** 32 - 1 });
  const early = await box.batch(game, fenceKey, [batchBid(b)], { batches: 2 });
  await box.run(newer);
  for (const batch of [older, newer, early]) expect((await box.attempt(batch)).error).toBe('fence_moved');
  expect(box.fence(game)).toMatchObject({ batches: 1, version: 2 ** 32 - 1 });
  expect(box.vaultBalance(game)).toBe(3n);
});

test('a transaction that fails after its batch leaves the fence where it was', async () => {
  const { box, game, a, b, fenceKey } = await batchScene('SOL');
  const batch = await box.batch(game, fenceKey, [batchBid(a)]);
  expect((await box.attempt(batch, burnKey({ game, holder: b }))).error).toBe('no_keys');
  expect(box.fence(game).batches).toBe(0);
  await box.run(batch);
  expect(box.vaultBalance(game)).toBe(1n);
});

test('an empty batch cancels the other versions, even in a settled game', async () => {
  const { box, game, a, fenceKey } = await batchScene('SOL');
  await box.run(box.batch(game, fenceKey, [batchBid(a)]));
  const pending = await box.batch(game, fenceKey, [batchBid(a)]);
  expect((await box.run(box.batch(game, fenceKey, [], { version: 2, mustLand: true }))).events).toEqual([]);
  expect(box.fence(game)).toMatchObject({ batches: 2, version: 2, fates: [] });
  expect((await box.attempt(pending)).error).toBe('fence_moved');
  await settle(box, game);
  await box.run(box.batch(game, fenceKey, []));
  expect(box.fence(game).batches).toBe(3);
});

test('a batch that must land fails with its first skip, unless one bid lands', async () => {
  const { box, game, a, b, fenceKey } = await batchScene('SOL');
  const skipped = [batchBid(a, { expectedBidCount: 9 }), batchBid(a, { ceilingRaw: 0n })];
  const failed = await box.attempt(box.batch(game, fenceKey, skipped, { mustLand: true }));
  expect(failed.error).toBe('bid_count_mismatch');
  expect(parseFence(box.programId, failed.logs)?.fates).toEqual([
    { landed: false, reason: 'bid_count_mismatch' },
    { landed: false, reason: 'below_minimum' },
  ]);
  expect(box.fence(game).batches).toBe(0);
  await box.run(box.batch(game, fenceKey, [...skipped, batchBid(b)], { mustLand: true }));
  expect(fatesOf(box, game)).toEqual(['bid_count_mismatch', 'below_minimum', 'landed']);
});

test.each([...ASSETS, 'fee'] as const)('in %s, a batch returns the fence that it stores', async (asset) => {
  const { box, game, a, b, c, fenceKey } = await batchScene(asset);
  await box.run(box.bid(game, a, 1000n));
  const bids = [batchBid(b, { rent: 'lent' }), batchBid(c, { ceilingRaw: 1n }), batchBid(c)];
  const { logs } = await box.run(box.batch(game, fenceKey, bids, { version: 5 }));
  expect(parseFence(box.programId, logs)).toEqual(box.fence(game));
  expect(box.fence(game)).toEqual({
    batches: 1,
    version: 5,
    before: { totalBids: 1, lastBidRaw: asset === 'fee' ? 990n : 1000n },
    transferFee: asset === 'fee' ? { bps: 100, maxRaw: 2n ** 64n - 1n } : null,
    fates: [
      { landed: true, borrowed: true },
      { landed: false, reason: 'below_minimum' },
      { landed: true, borrowed: false },
    ],
  });
});

test('a batch holds twelve bids and no more', async () => {
  const { box, game, a, fenceKey } = await batchScene('SOL');
  const bids = Array.from({ length: MAX_BATCH_BIDS }, () => batchBid(a));
  expect((await box.attempt(box.batch(game, fenceKey, [...bids, batchBid(a)]))).error).toBe(
    'invalid_instruction',
  );
  await box.run(box.batch(game, fenceKey, bids));
  expect(fatesOf(box, game)).toEqual(bids.map(() => 'landed'));
});

test('a batch with a byte too many or too few, or an unknown flag, is refused', async () => {
  const { box, game, a, fenceKey } = await batchScene('SOL');
  const batch = await box.batch(game, fenceKey, [batchBid(a)]);
  const good = [...(batch.data ?? [])];
  const [mustLandAt, rentAt] = [13, -1];
  for (const data of [
    [...good, 0],
    good.slice(0, -1),
    good.slice(0, mustLandAt),
    good.with(mustLandAt, 2),
    good.with(rentAt, 3),
  ])
    expect((await box.attempt({ ...batch, data: Uint8Array.from(data) })).error).toBe('invalid_instruction');
});

test("a lone bid, a burn, settlement and another game's batch leave the fence alone", async () => {
  const { box, game, a, b, fenceKey } = await batchScene('SOL');
  await box.run(box.batch(game, fenceKey, [batchBid(a)]));
  const fence = box.fence(game);
  await box.run(box.bid(game, b, 1000n), burnKey({ game, holder: a }));
  await box.run(box.batch(await box.create(null), fenceKey, [batchBid(b)]));
  await settle(box, game);
  expect(box.fence(game)).toEqual(fence);
});

test('only the configured key runs a batch, and nobody before one is named', async () => {
  const { box, game, a, creator } = await scene('SOL');
  const errorAs = async (key: TransactionSigner) => (await box.attempt(box.batch(game, key, []))).error;
  expect(await errorAs(a)).toBe('not_authority');
  await box.nameFenceKey(a);
  for (const other of [box.authority, box.dev, creator]) expect(await errorAs(other)).toBe('not_authority');
  expect(await errorAs(a)).toBeNull();
});

test('the upgrade authority or the current key names the next key, and the old one loses its rights', async () => {
  const { box, game, a, b, c } = await scene('SOL');
  const name = async (authority: TransactionSigner, fenceKey = authority.address) =>
    (await box.attempt(setFenceKey({ programId: box.programId, authority, fenceKey }))).error;
  expect(await name(a)).toBe('not_authority');
  expect(await name(box.authority, a.address)).toBeNull();
  for (const other of [b, box.dev]) expect(await name(other)).toBe('not_authority');
  expect(await name(a, b.address)).toBeNull();
  expect(await name(a)).toBe('not_authority');
  expect((await box.attempt(box.batch(game, a, []))).error).toBe('not_authority');
  expect(await name(box.authority, c.address)).toBeNull();
  expect(await configOf(box)).toEqual({
    devWallet: box.dev.address,
    minRoundSec: 60,
    gameCount: 1,
    fenceKey: c.address,
  });
  expect(await name(c, SYSTEM_PROGRAM)).toBeNull();
  expect((await configOf(box)).fenceKey).toBeNull();
});

test('a fence key needs a config, cannot change the rest of it, and outlasts a change to it', async () => {
  const box = await Sandbox.start({ configured: false });
  const { programId, authority } = box;
  const key = box.wallet();
  const config = { programId, devWallet: box.dev.address, minRoundSec: 60 };
  expect((await box.attempt(setFenceKey({ programId, authority, fenceKey: key.address }))).error).toBe(
    'wrong_account',
  );
  await box.run(setConfig({ ...config, authority }));
  await box.nameFenceKey(key);
  expect((await box.attempt(setConfig({ ...config, authority: key }))).error).toBe('not_authority');
  await box.run(setConfig({ ...config, authority, minRoundSec: 90 }));
  expect(await configOf(box)).toMatchObject({ minRoundSec: 90, fenceKey: key.address });
});

test.each([
  { mode: 'keys', initialBidRaw: undefined },
  { mode: 'doubling', initialBidRaw: 1000n },
] as const)(
  'a $mode game from before the fence carries on, as only reserved zeros are used',
  async (options) => {
    const { box, game, a, b } = await scene('Token', options);
    await box.run(box.bid(game, a, 2000n));
    const config = await configAddress(box.programId);
    const [oldConfig, oldGame] = [Uint8Array.from(box.data(config)), Uint8Array.from(box.data(game.address))];
    expect(oldConfig).toHaveLength(CONFIG_RESERVED[1]);
    expect(oldConfig.slice(...CONFIG_RESERVED)).toEqual(new Uint8Array(64));
    expect(oldGame.slice(...GAME_RESERVED)).toEqual(new Uint8Array(64));
    expect(box.fence(game)).toMatchObject({ batches: 0, fates: [] });

    const fenceKey = await box.nameFenceKey(box.wallet());
    oldConfig.set(getAddressEncoder().encode(fenceKey.address), CONFIG_RESERVED[0]);
    expect(Uint8Array.from(box.data(config))).toEqual(oldConfig);
    await box.run(box.batch(game, fenceKey, []));
    expect(Uint8Array.from(box.data(game.address)).fill(0, ...GAME_RESERVED)).toEqual(oldGame);
    await box.run(box.batch(game, fenceKey, [batchBid(a), batchBid(b)]));
    expect(fatesOf(box, game)).toEqual(['landed', 'landed']);
  },
);
