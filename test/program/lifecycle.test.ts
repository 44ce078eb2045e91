import { getAddressDecoder } from '@solana/kit';
import { describe, expect, test } from 'vitest';
import { decodeConfig, PLAYER_SIZE, playerFilters } from '../../program/client/accounts.ts';
import {
  configAddress,
  gameAddress,
  playerAddress,
  programDataAddress,
  vaultAddress,
} from '../../program/client/addresses.ts';
import * as ix from '../../program/client/instructions.ts';
import { DEFAULT_SETTINGS } from '../../program/client/rules.ts';
import type { GameSettings } from '../../program/client/state.ts';
import { Sandbox } from '../../tools/dev/program/sandbox.ts';
import { ASSETS, createAsset, payAll, scene, settle } from './scenes.ts';

describe('the config', () => {
  test('is made and changed by the upgrade authority alone', async () => {
    const box = await Sandbox.start({ configured: false });
    const input = {
      programId: box.programId,
      authority: box.authority,
      devWallet: box.dev.address,
      minRoundSec: 2,
    };
    const byStranger = ix.setConfig({ ...input, authority: box.wallet() });
    expect((await box.attempt(byStranger)).error).toBe('not_authority');
    await box.run(ix.setConfig(input));
    expect((await box.attempt(byStranger)).error).toBe('not_authority');
    expect((await box.attempt(ix.setConfig({ ...input, minRoundSec: 0 }))).error).toBe('invalid_settings');

    box.editAccount(await programDataAddress(box.programId), (data) => data.set([0], 12));
    expect((await box.attempt(ix.setConfig(input))).error).toBe('not_authority');
  });

  test('keeps its count when changed, and leaves running games their dev wallet', async () => {
    const { box, game } = await scene('SOL');
    const change = { devWallet: box.newAddress(), minRoundSec: 2 };
    await box.run(ix.setConfig({ programId: box.programId, authority: box.authority, ...change }));
    expect(decodeConfig(box.data(await configAddress(box.programId)))).toEqual({
      ...change,
      gameCount: 1,
      fenceKey: null,
    });
    expect(box.read(game).devWallet).toBe(box.dev.address);
    expect((await box.create(null, { roundDurationSec: 2 })).devWallet).toBe(change.devWallet);
  });
});

describe('creating a game', () => {
  test('takes only the next id, even after a game is gone', async () => {
    const { box, game, creator } = await scene('SOL');
    await box.run(ix.cancelGame({ game, caller: creator }));
    const input = {
      programId: box.programId,
      creator,
      token: null,
      mode: 'keys',
      settings: DEFAULT_SETTINGS,
    } as const;
    for (const gameId of [0, 1, 3]) {
      expect((await box.attempt(ix.createGame({ ...input, gameId }))).error).toBe('game_id_taken');
    }
    expect((await box.create(null)).gameId).toBe(2);
  });

  const split = (winnerBps: number, devBps: number) => ({ winnerBps, devBps, creatorBps: 0, referrerBps: 0 });
  test.each<[Partial<GameSettings>, Partial<GameSettings>]>([
    [{ minBidRaw: 1n }, { minBidRaw: 0n }],
    [{ minIncrementBps: 10_000 }, { minIncrementBps: 10_001 }],
    [{ roundDurationSec: 60 }, { roundDurationSec: 59 }],
    [{ roundDurationSec: 2_592_000 }, { roundDurationSec: 2_592_001 }],
    [{ antiSnipeThresholdSec: 86_400 }, { antiSnipeThresholdSec: 86_401 }],
    [{ antiSnipeExtensionSec: 86_400 }, { antiSnipeExtensionSec: 86_401 }],
    [{ dividendBps: 5000 }, { dividendBps: 5001 }],
    [split(5000, 5000), split(4999, 5001)],
    [split(10_000, 0), split(9999, 0)],
    [split(9999, 1), split(65_535, 10_001)],
  ])('accepts %o and refuses %o', async (good, bad) => {
    const box = await Sandbox.start();
    expect(await box.create(null, good)).toMatchObject(good);
    expect((await box.attempt(box.createInstruction(null, bad))).error).toBe('invalid_settings');
  });

  test('refuses a first bid in a keys game', async () => {
    const box = await Sandbox.start();
    expect((await box.attempt(box.createInstruction(null, { initialBidRaw: 5n }))).error).toBe(
      'invalid_settings',
    );
  });
});

describe.each([...ASSETS, 'fee'] as const)('in %s', (asset) => {
  test.each([900_000n, 5_000_000_000n])(
    '%d lamports sent ahead and stray funds stop nothing',
    async (gift) => {
      const box = await Sandbox.start();
      const token = await createAsset(box, asset);
      const [creator, player] = [await box.holder(token), await box.holder(token)];
      if (token) await box.openTokenAccount(box.dev.address, token);
      const address = await gameAddress(box.programId, 1);
      const vault = await vaultAddress(box.programId, address);
      const accounts = [address, vault, await playerAddress(box.programId, address, player.address)];
      for (const account of accounts) box.setLamports(account, gift);

      const game = await box.create(token, { creator });
      if (token) await box.mintTo(token, vault, 77n);
      else box.setLamports(vault, box.lamports(vault) + 77n);
      const strayRaw = box.vaultBalance(game);
      await box.run(box.bid(game, player, 1000n));
      expect(box.read(game).potRaw).toBe(asset === 'fee' ? 990n : 1000n);
      await settle(box, game);
      await payAll(box, game);

      const before = await box.balance(box.dev.address, token);
      const { events } = await box.run(
        ix.closePlayer({ game, wallet: player.address, rentPayer: player.address }),
        ix.closeGame({ game }),
      );
      expect(events.at(-1)).toMatchObject({ kind: 'closed', cancelled: false, strayRaw });
      expect((await box.balance(box.dev.address, token)) - before).toBe(asset === 'fee' ? 76n : strayRaw);
      expect(accounts.map((account) => box.lamports(account))).toEqual([0n, 0n, 0n]);
    },
  );

  test('cancelling returns all rent, with no dev token account', async () => {
    const box = await Sandbox.start();
    const creator = box.wallet();
    const before = box.lamports(creator.address);
    const game = await box.create(await createAsset(box, asset), { creator });
    const { events } = await box.run(ix.cancelGame({ game, caller: creator }));
    expect(events).toMatchObject([{ kind: 'closed', seq: 2, cancelled: true, strayRaw: 0n }]);
    expect(box.lamports(creator.address)).toBe(before);
  });
});

test('stray lamports too few for an empty dev wallet leave with the rent', async () => {
  const { box, game, creator } = await scene('SOL');
  box.setLamports(box.dev.address, 0n);
  box.setLamports(game.vault, box.lamports(game.vault) + 1n);
  const due = box.lamports(creator.address) + box.lamports(game.address) + box.lamports(game.vault);
  await box.run(ix.cancelGame({ game, caller: creator }));
  expect(box.lamports(creator.address)).toBe(due);
});

test('a stranger may cancel after 24 hours, and nobody after a bid', async () => {
  const { box, game, creator, a } = await scene('SOL');
  const played = await box.create(null, { creator });
  await box.run(box.bid(played, a, 1n));
  box.now += 86_399;
  expect((await box.attempt(ix.cancelGame({ game, caller: a }))).error).toBe('not_creator');
  box.now += 1;
  await box.run(ix.cancelGame({ game, caller: a }));
  expect((await box.attempt(ix.cancelGame({ game: played, caller: creator }))).error).toBe('has_bids');
});

test('nothing closes while it is owed anything', async () => {
  const { box, game, a, b } = await scene('Token');
  const close = ({ address }: typeof a) => ix.closePlayer({ game, wallet: address, rentPayer: address });
  await box.run(box.bid(game, a, 1000n), box.bid(game, b, 2000n));
  expect((await box.attempt(close(b))).error).toBe('not_settled');
  expect((await box.attempt(ix.closeGame({ game }))).error).toBe('not_settled');
  await settle(box, game);
  expect((await box.attempt(close(a))).error).toBe('unpaid_shares');

  const closePlayers = [ix.claimDividend({ game, holder: a.address }), close(a), close(b)];
  expect((await box.attempt(...closePlayers, ix.closeGame({ game }))).error).toBe('unpaid_shares');
  await payAll(box, game);
  expect((await box.attempt(ix.closeGame({ game }))).error).toBe('unpaid_shares');
  expect((await box.attempt(close(b), close(b))).error).toBe('no_keys');
  await box.run(...closePlayers, ix.closeGame({ game }));
});

test("the player filters match one game's players and nothing else", async () => {
  const { box, game, a, b } = await scene('SOL');
  await box.run(box.bid(game, a, 1n), box.bid(await box.create(null), b, 1n));
  const matches = box.svm
    .getProgramAccounts(box.programId)
    .filter(({ data }) =>
      playerFilters(game.address).every((filter) =>
        'dataSize' in filter
          ? BigInt(data.length) === filter.dataSize
          : getAddressDecoder().decode(data, Number(filter.memcmp.offset)) === filter.memcmp.bytes,
      ),
    );
  const address = await playerAddress(box.programId, game.address, a.address);
  expect(matches).toMatchObject([{ address, data: { length: PLAYER_SIZE } }]);
});
