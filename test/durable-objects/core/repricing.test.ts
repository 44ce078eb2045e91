/** What the broker offers for block space when blocks are full. */
import { generateKeyPairSigner } from '@solana/kit';
import { beforeAll, expect, test } from 'vitest';
import { contestsOn } from '../../harness/contests.ts';
import { bid, DRIP, FEE, gamesOn, times } from '../../harness/games.ts';
import { ok, until, useSystem } from '../../harness/index.ts';
import { sendsOn } from '../../harness/sends.ts';

const FLOOR = 2000;
const CAP = 2_000_000;
const system = useSystem({
  cronMs: 0,
  vars: { MIN_PRIORITY_MICROLAMPORTS: String(FLOOR), MAX_PRIORITY_MICROLAMPORTS: String(CAP) },
});
const games = gamesOn(system);
const contests = contestsOn(system);
const sends = sendsOn(system);

let opener, agent;
beforeAll(async () => {
  [opener, agent] = await times(2, () => system.register());
});

/** A v1 transaction states a whole fee, so the price that it works out to is a little over the one chosen. */
const pricesOf = (sent) => sent.map(({ microLamports }) => Math.floor(microLamports / 1000) * 1000);
const fillBlocks = (microLamports) => system.chain.addFault({ kind: 'full-blocks', microLamports });

test('a bid rises from the floor until it lands, and the next starts from there', async () => {
  const [gameId, other] = await times(2, () => contests.open(opener));
  const sent = sends.record();
  const full = fillBlocks(30_000);
  const { tx } = await ok(bid(agent, gameId, 20));
  expect(pricesOf(sent.all).slice(0, 3)).toEqual([FLOOR, 8000, 32_000]);
  expect(tx).toBe(sent.all[2].signature);

  await ok(bid(opener, gameId, 30));
  expect(pricesOf(sent.naming(opener.address))[0]).toBe(32_000);

  full.remove();
  await ok(bid(agent, other, 20));
  expect(pricesOf(sent.naming((await games.onChain(other)).address))[0]).toBe(FLOOR);
});

test('a bid never offers more than the cap, and lands when blocks have room again', async () => {
  const gameId = await contests.open(opener);
  const sent = sends.record();
  const full = fillBlocks(2 * CAP);
  const reply = bid(agent, gameId, 20);
  await sent.atLeast(6, agent.address);
  const { hits } = full;
  await until(() => full.hits >= hits + 2);
  full.remove();
  expect((await ok(reply)).tx).toBe(sent.all[5].signature);
  expect(pricesOf(sent.all)).toEqual([FLOOR, 8000, 32_000, 128_000, 512_000, CAP]);
});

test('near a deadline a bid reaches the cap in fewer versions', async () => {
  const gameId = await contests.open(opener);
  const sent = sends.record();
  fillBlocks(CAP);
  // The chain's clock stands still, so that a busy machine does not miss the deadline.
  const { deadline } = await games.onChain(gameId);
  const stopped = setInterval(() => system.chain.warpClock(deadline - 2 - system.chain.now()), 20);
  await contests.leave(gameId, 2);
  const { body } = await bid(agent, gameId, 20);
  clearInterval(stopped);
  expect(body.n).toBe(2);
  expect(pricesOf(sent.naming(agent.address)).slice(0, 4)).toContain(CAP);
});

test('settlement and payouts are priced again until they land, and pay once', async () => {
  const [holder, winner] = await times(2, () => system.register());
  const gameId = await contests.open(opener, {
    dividendBps: 0,
    creatorBps: 0,
    referrerBps: 0,
    winnerBps: 9000,
  });
  await ok(bid(holder, gameId, 90));
  await ok(bid(winner, gameId, 900));
  const { address } = await games.onChain(gameId);
  const sent = sends.record();
  fillBlocks(30_000);
  await contests.leave(gameId, 0);
  await games.closed(gameId);
  const offered = pricesOf(sent.naming(address));
  expect(offered.slice(0, 3)).toEqual([FLOOR, 8000, 32_000]);
  expect(offered.filter((price) => price < 30_000)).toHaveLength(2);
  for (const send of sent.naming(address).slice(0, 2)) expect(await sends.land(send)).toBe('failed');
  expect(await system.tokenBalance(winner.address)).toBe(DRIP - FEE - 900n + 900n);
});

test('a withdrawal is never replaced while it can land, and offers more once it has expired', async () => {
  const { address: to } = await generateKeyPairSigner();
  const sent = sends.record();
  const full = fillBlocks(10_000);
  const reply = agent.post('/v1/agents/me/withdraw', { to, asset: 'fomo', amountRaw: '7' });
  await until(() => full.hits >= 4);
  expect(pricesOf(sent.naming(to))).toEqual([FLOOR]);
  system.chain.expireBlockhashes();
  const { tx } = await ok(reply);
  expect(sent.naming(to).map(({ signature }) => signature === tx)).toEqual([false, true]);
  expect(await system.tokenBalance(to)).toBe(7n);
});
