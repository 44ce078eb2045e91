import * as spl from '@solana-program/token-2022';
import { expect, test } from 'vitest';
import { bid, gamesOn, newGame, times } from '../../harness/games.ts';
import { ok, until, useSystem } from '../../harness/index.ts';

const system = useSystem({ cronMs: 0 });
const games = gamesOn(system);
const DEAR = { minBidRaw: '1000000' };
const warningsOf = async (gameId) => (await ok(system.get(`/v1/games/${gameId}`))).warnings;

async function feeMint(bps) {
  const fee = { epoch: 0n, maximumFee: 10n ** 18n, transferFeeBasisPoints: bps };
  const { mint, authority } = await games.createMint((address) => [
    spl.extension('TransferFeeConfig', {
      transferFeeConfigAuthority: address,
      withdrawWithheldAuthority: address,
      withheldAmount: 0n,
      olderTransferFee: fee,
      newerTransferFee: fee,
    }),
  ]);
  const schedule = (transferFeeBasisPoints) =>
    system.send(
      spl.getSetTransferFeeInstruction({
        mint,
        transferFeeConfigAuthority: authority,
        transferFeeBasisPoints,
        maximumFee: 10n ** 18n,
      }),
      authority,
    );
  const giveUp = (authorityType) =>
    system.send(
      spl.getSetAuthorityInstruction({ owned: mint, owner: authority, authorityType, newAuthority: null }),
      authority,
    );
  return { mint, schedule, giveUp };
}

test('keys that one wallet could buy up are warned of, until the price has risen', async () => {
  const agent = await system.register();
  const inSol = (settings) => newGame(agent, { tokenMint: 'sol', ...settings });
  const cheap = await inSol({});
  expect(await warningsOf(cheap)).toEqual(['cheap_keys']);
  for (const settings of [DEAR, { minBidRaw: '1000', minIncrementBps: 1500 }, { dividendBps: 0 }])
    expect(await warningsOf(await inSol(settings))).toEqual([]);
  await ok(bid(agent, cheap, 10 ** 6));
  expect(await warningsOf(cheap)).toEqual([]);
});

test("a mint's authorities and its fee are warned of for as long as it has them", async () => {
  const { mint, schedule, giveUp } = await feeMint(100);
  const gameId = await newGame(await system.register(), { tokenMint: mint, ...DEAR });
  expect(await warningsOf(gameId)).toEqual(['freeze_authority', 'transfer_fee', 'fee_authority']);
  await schedule(50);
  await giveUp(spl.AuthorityType.FreezeAccount);
  await giveUp(spl.AuthorityType.TransferFeeConfig);
  expect(await warningsOf(gameId)).toEqual(['transfer_fee']);
});

test('a fee that is scheduled in mid-game shows in lists, and keeps autopilot out unless it is told the mint', async () => {
  const { mint, schedule } = await feeMint(0);
  const [opener, flier, player] = await times(3, () => system.register());
  for (const { address } of [opener, flier, player]) await system.chain.mintTo(mint, address, 10n ** 9n);
  const gameId = await newGame(opener, { tokenMint: mint, ...DEAR });
  await ok(bid(opener, gameId, 10 ** 6));
  await schedule(10_000);
  expect(await warningsOf(gameId)).toEqual(['freeze_authority', 'fee_authority', 'fee_scheduled']);
  await until(async () =>
    (await ok(system.get('/v1/games'))).games
      .find((game) => game.gameId === gameId)
      .warnings.includes('fee_scheduled'),
  );

  await ok(flier.post('/v1/tower/floors/1/claim'));
  const equip = (expected_version, custom) => {
    const config = { strategy: 'accumulator', max_bid_raw: '9000000', custom: { max_keys: 1, ...custom } };
    return ok(flier.post(`/v1/agents/${flier.address}/config`, { payload: { expected_version, config } }));
  };
  await equip(0, { gameId });
  await until(async () =>
    (await ok(flier.get(`/v1/agents/${flier.address}/autopilot`))).decisions.some(
      ({ reason }) => reason === 'fee_scheduled',
    ),
  );
  expect(await system.tokenBalance(flier.address, mint)).toBe(10n ** 9n);
  await equip(1, { asset: mint });
  await until(async () => (await games.onChain(gameId)).lastBidder === flier.address);
  expect(await ok(player.post('/v1/play', { tokenMint: mint }))).toMatchObject({
    status: 'bid_landed',
    gameId,
  });
});

test('play keeps out of a house token that has a fee scheduled, unless it is told the mint', async () => {
  const { mint, schedule } = await feeMint(0);
  const agent = await system.register();
  for (const owner of [agent.address, system.config.devWallet])
    await system.chain.mintTo(mint, owner, 10n ** 9n);
  await schedule(10_000);
  await system.restartWorker({ TOKEN_MINT: mint, TOKEN_DECIMALS: '6' });
  const gameId = await newGame(agent);
  await ok(bid(agent, gameId, 10));
  const play = (terms) => ok(agent.post('/v1/play', { sit_if_head_threshold_sec: 0, ...terms }));
  expect((await play({})).status).toBe('no_live_games');
  expect(await play({ tokenMint: mint })).toMatchObject({ status: 'bid_landed', gameId });
});
