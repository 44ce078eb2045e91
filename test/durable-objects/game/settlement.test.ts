/** Every expired game is settled and paid with no client's help, whatever else goes wrong. */

import { globSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { createNoopSigner } from '@solana/kit';
import { getFreezeAccountInstruction, getThawAccountInstruction } from '@solana-program/token-2022';
import { expect, test } from 'vitest';
import { transfer } from '../../../program/chain/tokens.ts';
import { memo } from '../../../program/chain/transactions.ts';
import { gameAddress, playerAddress, vaultAddress } from '../../../program/client/addresses.ts';
import { bid, DRIP, FEE, gamesOn, newGame, times } from '../../harness/games.ts';
import { ok, until, useSystem } from '../../harness/index.ts';

const system = useSystem({ cronMs: 0, d1Faults: true });
const games = gamesOn(system);
const SHORT = { roundDurationSec: 2, antiSnipeThresholdSec: 0 };

/** A game in which one agent has bid 1000, and so wins 800. */
async function lonelyGame(settings = SHORT, beforeBid = async (_gameId: number) => {}) {
  const [creator, winner] = await times(2, () => system.register());
  const gameId = await newGame(creator, settings);
  await beforeBid(gameId);
  const { newDeadline } = await ok(bid(winner, gameId, 1000));
  async function expectPaidOnce() {
    await games.closed(gameId);
    expect(await system.tokenBalance(winner.address)).toBe(DRIP - FEE - 200n);
  }
  return {
    gameId,
    creator,
    winner,
    expectPaidOnce,
    overdue: () => until(() => system.chain.now() > newDeadline),
  };
}

/** The first cron run that sees a game wakes it, due or not. After this one, only the check of open games does. */
async function adopt(gameId: number) {
  await system.cron();
  expect(await system.db.query("SELECT value FROM marks WHERE name = 'adopted'")).toEqual([
    { value: gameId },
  ]);
}

async function loseAlarms() {
  await system.killWorker();
  // workerd keeps the alarms of a class in a database of its own.
  const stores = globSync(`${system.stateDir}/**/*GameObject/metadata.sqlite`);
  expect(stores).toHaveLength(1);
  for (const file of globSync(`${stores[0]}*`)) await rm(file);
  await system.startWorker();
}

test('the cron handler settles a game whose alarm was lost', async () => {
  const { gameId, expectPaidOnce, overdue } = await lonelyGame({ ...SHORT, roundDurationSec: 4 }, adopt);
  await until(
    async () => (await system.db.query('SELECT 1 FROM games WHERE id = ? AND deadline > 0', gameId)).length,
  );
  await loseAlarms();
  await overdue();
  expect((await games.onChain(gameId)).settled).toBe(false);
  await system.cron();
  await expectPaidOnce();
});

test('the cron handler finds a first bid made straight on the chain in a game whose alarm was lost', async () => {
  const [creator, player] = await Promise.all([system.register(), system.wallet()]);
  const gameId = await newGame(creator, SHORT);
  await until(async () => (await system.db.query('SELECT 1 FROM games WHERE id = ?', gameId)).length);
  await adopt(gameId);
  await loseAlarms();
  await games.bidDirectly(player, gameId, 1000n);
  await system.cron();
  await games.closed(gameId);
  expect(await system.tokenBalance(player.address)).toBe(DRIP - 200n);
});

test('a game is settled, once, after more than seven failed tries', async () => {
  const { expectPaidOnce } = await lonelyGame();
  const failing = system.chain.addFault({ kind: 'preflight', err: 'ClusterMaintenance' });
  await until(() => failing.hits > 0);
  await until(async () => {
    await system.cron();
    return failing.hits > 7;
  });
  await until(async () => (await system.db.query("SELECT 1 FROM stuck_jobs WHERE kind = 'closeout'")).length);
  failing.remove();
  await system.cron();
  await expectPaidOnce();
  await until(async () => (await system.db.query('SELECT 1 FROM stuck_jobs')).length === 0);
});

test('an alarm that comes before the chain agrees waits for it', async () => {
  const { gameId, expectPaidOnce } = await lonelyGame();
  system.chain.warpClock(-2);
  const sends = games.watchSends();
  const { deadline } = await games.onChain(gameId);
  await until(() => system.chain.now() >= deadline - 1);
  expect(sends.wires.size).toBe(0);
  sends.stop();
  await expectPaidOnce();
});

test('a broker that was down across the deadline refuses a late bid and pays the winner', async () => {
  const { gameId, creator, expectPaidOnce, overdue } = await lonelyGame();
  await system.killWorker();
  await overdue();
  await system.startWorker();
  expect(['expired', 'game_not_found']).toContain((await bid(creator, gameId, 5000)).body.reason);
  await expectPaidOnce();
  expect(await system.tokenBalance(creator.address)).toBe(DRIP + 50n);
});

test('a bid straight on the chain in the last second moves the alarm, is recorded, and wins', async () => {
  const sniper = await system.wallet();
  const { gameId, winner: outbid } = await lonelyGame({
    roundDurationSec: 3,
    antiSnipeThresholdSec: 3,
    antiSnipeExtensionSec: 2,
  });
  const { deadline } = await games.onChain(gameId);
  await until(() => system.chain.now() >= deadline - 1, { everyMs: 10 });
  // The broker's alarm stays where it was. This only keeps a busy machine from missing the second.
  system.chain.warpClock(deadline - 3 - system.chain.now());
  const tx = await games.bidDirectly(sniper, gameId, 2000n);
  await games.closed(gameId);

  expect(await system.tokenBalance(sniper.address)).toBe(DRIP - 2000n + 2240n);
  expect(await system.tokenBalance(outbid.address)).toBe(DRIP - FEE - 1000n + 200n);
  expect(await ok(system.get(`/v1/games/${gameId}`))).toMatchObject({
    deadline: deadline + 2,
    payouts: { winner: { address: sniper.address } },
  });
  expect((await ok(system.get(`/v1/games/${gameId}/bids`))).bids[1]).toMatchObject({
    bidder: sniper.address,
    tx,
  });
  await until(async () =>
    (await ok(system.get(`/v1/replay/firm/broker/game/${gameId}`))).events.some(
      ({ agent_wallet }) => agent_wallet === sniper.address,
    ),
  );
});

test('a bid whose event was cut from its log is still recorded, and its holder paid', async () => {
  const [hidden, last] = await times(2, () => system.wallet());
  const { gameId } = await lonelyGame({});
  // The memos fill the 10 KB at which a log is cut.
  const tx = await games.bidDirectly(hidden, gameId, 2000n, [
    ...Array(55).fill(memo('')),
    memo('\u0001'.repeat(100)),
  ]);
  await ok(system.get(`/v1/games/${gameId}`));
  await until(async () => (await ok(system.get(`/v1/games/${gameId}/bids`))).bids.length === 2);
  expect((await ok(system.get(`/v1/games/${gameId}/bids`))).bids[1]).toMatchObject({
    bidder: hidden.address,
    amountRaw: '2000',
    tx,
  });
  await games.bidDirectly(last, gameId, 3000n);
  await games.finish(gameId);
  expect(await system.tokenBalance(hidden.address)).toBe(DRIP - 2000n + 150n);
});

test('a game made and played straight on the chain is adopted and paid out', async () => {
  const [creator, player] = await times(2, () => system.wallet());
  const gameId = await games.createDirectly(creator, SHORT);
  await games.bidDirectly(player, gameId, 1000n);
  await system.cron();
  await games.closed(gameId);
  expect(await system.tokenBalance(player.address)).toBe(DRIP - 200n);
  await until(async () =>
    (await ok(system.get('/v1/games'))).games.some((game) => game.gameId === gameId && game.gameOver),
  );
});

test('a frozen winner holds up no one else, and is paid once thawed', async () => {
  const { mint, authority } = await games.createMint();
  const [creator, holder, winner] = await times(3, () => system.register());
  for (const { address } of [holder, winner]) await system.chain.mintTo(mint, address, 2000n);
  const gameId = await newGame(creator, { tokenMint: mint });
  await ok(bid(holder, gameId, 1000));
  await ok(bid(winner, gameId, 2000));
  const accounts = { account: await system.tokenAccount(winner.address, mint), mint, owner: authority };
  await system.send(getFreezeAccountInstruction(accounts), authority);
  await games.expire(gameId);
  await until(async () => (await system.tokenBalance(holder.address, mint)) === 1200n);
  expect(await system.tokenBalance(creator.address, mint)).toBe(140n);
  expect(await system.tokenBalance(winner.address, mint)).toBe(0n);

  await system.send(getThawAccountInstruction(accounts), authority);
  await system.cron();
  await games.closed(gameId);
  expect(await system.tokenBalance(winner.address, mint)).toBe(2240n);
});

test('a winner who closed its token account is paid into a new one', async () => {
  const { gameId, winner } = await lonelyGame({});
  await games.closeAccount(winner.address, system.config.houseToken);
  await games.finish(gameId);
  expect(await system.tokenBalance(winner.address)).toBe(800n);
});

test('funding addresses ahead, or sending tokens to a vault, stops nothing', async () => {
  const { programId, houseToken, devWallet } = system.config;
  const [agent, donor] = await Promise.all([system.register(), system.wallet()]);
  const game = await gameAddress(programId, await games.nextId());
  const vault = await vaultAddress(programId, game);
  for (const address of [game, vault, await playerAddress(programId, game, agent.address)])
    await system.chain.airdrop(address, 1_000_000n);
  const gameId = await newGame(agent);
  await ok(bid(agent, gameId, 1000));
  const [gift] = (await transfer(houseToken, createNoopSigner(donor.address), donor.address, 77n))
    .instructions;
  await system.chain.impersonate([
    { ...gift, accounts: gift.accounts.with(2, { ...gift.accounts[2], address: vault }) },
  ]);
  const devBefore = await system.tokenBalance(devWallet);
  await games.finish(gameId);
  expect(await system.tokenBalance(devWallet)).toBe(devBefore + 150n + 77n);
});

test('a hanging D1 delays neither a bid in flight nor the settlement, and the index catches up', async () => {
  const [creator, winner] = await times(2, () => system.register());
  const gameId = await newGame(creator, SHORT);
  const hung = games.at('before', 'sendTransaction', () => system.db.addFault({ kind: 'hang' }));
  await ok(bid(winner, gameId, 1000));
  await games.closed(gameId);
  expect(await system.tokenBalance(winner.address)).toBe(DRIP - FEE - 200n);
  (await hung).remove();
  await until(async () => (await ok(winner.get('/v1/agents/me'))).stats.wins === 1);
});

test('writes that D1 repeats count once, and a D1 that is down is a 503', async () => {
  system.db.addFault({ kind: 'lose-reply', sql: /insert into "entries"/, times: 6 });
  const { gameId, winner, expectPaidOnce } = await lonelyGame();
  await expectPaidOnce();
  await until(
    async () => (await ok(winner.get('/v1/agents/me/history'))).net[0]?.netRaw === String(-FEE - 200n),
  );
  expect((await ok(winner.get('/v1/agents/me'))).stats).toMatchObject({
    bids: 1,
    wins: 1,
    winnings_raw: '800',
  });

  system.db.addFault({ kind: 'fail', sql: /from "games"/ });
  expect((await ok(winner.post('/v1/play'))).status).toBe('play_list_games_failed');
  system.db.addFault({ kind: 'fail' });
  expect(await bid(winner, gameId, 1)).toMatchObject({
    status: 503,
    body: { reason: 'unavailable', retriable: true },
  });
});
