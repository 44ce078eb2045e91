/** A Worker that finds a program without batches bids one at a time, until the program is upgraded. */
import { fileURLToPath } from 'node:url';
import { beforeAll, expect, test } from 'vitest';
import { PLAYER_SIZE } from '../../../../program/client/accounts.ts';
import {
  PLACE_BATCH_DISCRIMINATOR as BATCH,
  PLACE_BID_DISCRIMINATOR as BID,
} from '../../../../program/client/generated/instructions/index.ts';
import { deployLocally } from '../../../../tools/cli/launcher/local-deployment.ts';
import { contestsOn, UP_TO } from '../../../harness/contests.ts';
import { bid, DRIP, FEE, gamesOn, newGame, times } from '../../../harness/games.ts';
import { ok, until, useSystem } from '../../../harness/index.ts';
import { payersOn, USDC, USDC_FEE } from '../../../harness/payers.ts';
import { sendsOn } from '../../../harness/sends.ts';

const system = useSystem({
  cronMs: 0,
  programFile: fileURLToPath(new URL('../../../release/0.1.0/lastbid.so', import.meta.url)),
});
const games = gamesOn(system);
const contests = contestsOn(system);
const payers = payersOn(system);
const sends = sendsOn(system);

let opener;
beforeAll(async () => {
  opener = await system.register();
});

const tagsOf = (sent, tx) => sent.all.find(({ signature }) => signature === tx).tags;

test('racing bids each land in a transaction of their own, at no cost to the broker', async () => {
  const agents = await times(4, () => system.register());
  const gameId = await newGame(opener);
  const sent = sends.record();
  const { address: feePayer } = system.config.signers.feePayer;
  const before = await system.solBalance(feePayer);
  const results = await Promise.all(agents.map((agent) => ok(bid(agent, gameId, 11, UP_TO))));
  expect(results.map(({ amountRaw }) => amountRaw).sort()).toEqual(['11', '12', '13', '14']);
  for (const { tx, bidder, amountRaw } of results) {
    expect(tagsOf(sent, tx)).toEqual([BID]);
    expect(await system.tokenBalance(bidder)).toBe(DRIP - BigInt(amountRaw) - FEE);
  }
  expect(await system.solBalance(feePayer)).toBe(before);
  await games.finish(gameId);
});

test('a wallet whose SOL covers only the fees is lent its rent', async () => {
  const [agent, gameId] = await Promise.all([system.register(), contests.open(opener)]);
  const rentOf = (bytes) => system.chain.rpc.getMinimumBalanceForRentExemption(BigInt(bytes)).send();
  const lamports = (await rentOf(0)) + 200_000n;
  system.chain.setAccount(agent.address, { ...system.chain.account(agent.address), lamports });
  const { address: feePayer } = system.config.signers.feePayer;
  const before = await system.solBalance(feePayer);
  await ok(bid(agent, gameId, 20));
  expect(await system.solBalance(feePayer)).toBe(before - (await rentOf(PLAYER_SIZE)));
});

test('an own-wallet bid lands', async () => {
  const gameId = await newGame(opener, { tokenMint: system.config.usdc.mint });
  const wallet = await payers.usdcWallet();
  const sent = sends.record();
  const { tx } = await ok((await payers.signed(wallet, gameId, { amountRaw: '500' })).send());
  expect(tagsOf(sent, tx)).toEqual([BID]);
  expect((await games.onChain(gameId)).lastBidder).toBe(wallet.address);
  expect(await payers.usdcOf(wallet.address)).toBe(USDC - USDC_FEE - 500n);
  expect(await payers.usdcOf(await payers.relay())).toBe(0n);
});

test('an unfunded bid pays nothing, and the bid behind it lands', async () => {
  const [unfunded, agent, gameId] = await Promise.all([
    system.register(),
    system.register(),
    contests.open(opener),
  ]);
  const before = await games.balances(unfunded.address);
  const replies = await Promise.all([bid(unfunded, gameId, 2n * DRIP), bid(agent, gameId, 11)]);
  expect(replies.map(({ body }) => body.reason ?? body.n)).toEqual(['insufficient_balance', 2]);
  expect(await games.balances(unfunded.address)).toEqual(before);
});

test.for([
  ['pays the new minimum', {}, { amountRaw: '51', n: 3 }],
  ['stays within its limits', { max_bid_raw: '50' }, { reason: 'spend_limit' }],
])('a bid with a ceiling that an outside bid overtakes %s', async ([, limits, outcome]) => {
  const [agent, stranger, gameId] = await Promise.all([
    system.register(),
    system.wallet(),
    contests.open(opener),
  ]);
  await ok(agent.put('/v1/agents/me/limits', { daily_spend_raw: '1000', ...limits }));
  const { done: overtaken } = await games.overtake(stranger, gameId, 50n);
  expect((await bid(agent, gameId, 11, UP_TO)).body).toMatchObject(outcome);
  await overtaken;
  expect(await system.tokenBalance(agent.address)).toBe(outcome.reason ? DRIP : DRIP - 51n - FEE);
  const spent = async () => (await ok(agent.get('/v1/agents/me'))).limits.spent_today_raw;
  await until(async () => (await spent()) === (outcome.amountRaw ?? '0'));
});

test('after an upgrade a live game carries on in batches, behind the bid that was in flight', async () => {
  const [inFlight, ...agents] = await times(4, () => system.register());
  const gameId = await contests.open(opener);
  const sent = sends.record();
  const held = system.chain.addFault({ kind: 'drop' });
  const ask = (agent) => bid(agent, gameId, 11, UP_TO, { idempotencyKey: 'once' });
  const cutOff = [ask(inFlight)];
  const [released] = await sent.atLeast(1, inFlight.address);
  cutOff.push(...agents.map(ask));
  const ended = Promise.allSettled(cutOff);
  await contests.holding(4);
  await system.killWorker();
  await ended;
  expect([released.tags, await sends.land(released)]).toEqual([[BID], 'landed']);
  await deployLocally(system.chain, system.stateDir);
  held.remove();
  await system.startWorker();

  expect(await ok(ask(inFlight))).toMatchObject({ tx: released.signature, n: 2, amountRaw: '11' });
  const results = await Promise.all(agents.map((agent) => ok(ask(agent))));
  expect(results.map(({ amountRaw }) => amountRaw).sort()).toEqual(['12', '13', '14']);
  expect(results.map(({ tx }) => tagsOf(sent, tx))).toEqual(Array(3).fill([BATCH]));
  expect((await games.onChain(gameId)).totalBids).toBe(5);
  await games.finish(gameId);
});
