/** Bids that cannot land keep no other out, and cost the fee payer next to nothing. */
import { expect, onTestFinished, test } from 'vitest';
import { MAX_QUEUED_BIDS } from '../../../../schema/limits.ts';
import { contestsOn, UP_TO } from '../../../harness/contests.ts';
import { bid, gamesOn, newGame, times } from '../../../harness/games.ts';
import { ok, until, useSystem } from '../../../harness/index.ts';
import { payersOn } from '../../../harness/payers.ts';
import { sendsOn } from '../../../harness/sends.ts';
import { towerOn } from '../../../harness/tenants.ts';

const system = useSystem({ cronMs: 0 });
const games = gamesOn(system);
const contests = contestsOn(system);
const payers = payersOn(system);
const sends = sendsOn(system);
/** How many of the transactions that name one of the wallets entered a block, and so cost the fee payer. */
async function paidFor(sent, wallets) {
  const naming = new Set(wallets.flatMap(({ address }) => sent.naming(address)));
  const fates = await Promise.all([...naming].map(({ signature }) => sends.fateOf(signature)));
  return fates.filter((fate) => fate !== 'unseen').length;
}

const reasons = (replies) => new Set(replies.map(({ body }) => body.reason));

/** Queues the groups of bids in order behind a first one that is held up, then lets them all go. */
async function lineUp(gameId, opener, groups) {
  const held = system.chain.addFault({ kind: 'drop' });
  const replies = [];
  for (const group of [[() => bid(opener, gameId, 10)], ...groups]) {
    replies.push(...group.map((send) => send()));
    await games.queued(opener, gameId, replies.length);
  }
  held.remove();
  return (await Promise.all(replies)).slice(1);
}

test("bids that wait for their own agent's limit take no room from others", async () => {
  const [opener, victim, rival] = await times(3, () => system.register());
  const gameId = await contests.open(opener);
  const payer = await system.wallet();
  await ok(rival.put('/v1/agents/me/limits', { daily_spend_raw: '1000' }));
  const stalling = await payers.signed(payer, gameId, { amountRaw: '11', maxAmountRaw: '1000' }, rival.key);
  system.chain.addFault({ kind: 'full-blocks', microLamports: 500 });
  const sent = sends.record();
  const stalled = stalling.send();
  await sent.atLeast(1, payer.address);
  const waiting = Array.from({ length: MAX_QUEUED_BIDS + 10 }, () => bid(rival, gameId, 12));
  await Promise.race(waiting);
  expect(await ok(bid(victim, gameId, 1_000_000))).toMatchObject({ isHead: true });
  await Promise.all([stalled, ...waiting]);
  expect((await games.onChain(gameId)).lastBidder).toBe(victim.address);
});

test('wallets that can pay for a signature but not for their share of the fee cost the queue one turn', async () => {
  const [opener, victim, ...rivals] = await times(32, () => system.register());
  const gameId = await newGame(opener);
  const rent = await system.chain.rpc.getMinimumBalanceForRentExemption(0n).send();
  for (const { address } of rivals)
    system.chain.setAccount(address, { ...system.chain.account(address), lamports: rent + 5000n });
  const junk = rivals.map((rival) => () => bid(rival, gameId, 11, UP_TO));
  const sent = sends.record();
  const replies = await lineUp(gameId, opener, [junk, [() => bid(victim, gameId, 11)]]);
  expect([reasons(replies.slice(0, -1)), replies.at(-1).body.n]).toEqual([
    new Set(['insufficient_balance']),
    2,
  ]);
  expect(await paidFor(sent, rivals)).toBeLessThanOrEqual(1);
});

test('a referrer that only the program refuses costs the fee payer nothing, however often it is named', async () => {
  const [opener, rival] = await times(2, () => system.register());
  const gameId = await newGame(opener, { tokenMint: 'sol' });
  const sent = sends.record();
  for (const referrer of [
    'NativeLoader1111111111111111111111111111111',
    'Sysvar1111111111111111111111111111111111111',
  ]) {
    for (let round = 0; round < 3; round++)
      expect((await bid(rival, gameId, 1000, { referrer })).body.reason).toBe('invalid_referrer');
  }
  expect([sent.naming(rival.address).length, await paidFor(sent, [rival])]).toEqual([6, 0]);
});

test('bids that expect a count out of reach do not ride along with honest ones', async () => {
  const [opener, first, last, ...rivals] = await times(7, () => system.register());
  const gameId = await newGame(opener);
  const sent = sends.record();
  const held = system.chain.addFault({ kind: 'drop' });
  const honest = [bid(first, gameId, 11, UP_TO)];
  await games.queued(opener, gameId, 1);
  const junk = rivals.map((rival) => bid(rival, gameId, 500, { expectedBidCount: 9999 }));
  await Promise.race([Promise.all(junk), games.queued(opener, gameId, 5)]);
  honest.push(bid(last, gameId, 11, UP_TO));
  await sent.atLeast(1, last.address);
  held.remove();
  await Promise.all(honest.map(ok));
  expect(reasons(await Promise.all(junk))).toEqual(new Set(['bid_count_mismatch']));
  expect(rivals.flatMap(({ address }) => sent.naming(address))).toEqual([]);
});

test('autopilot lands its bid while a stranger nudges the price', async () => {
  const [opener, defender] = await times(2, () => system.register());
  const stranger = await system.wallet();
  const gameId = await contests.open(opener);
  await ok(bid(defender, gameId, 20));
  await ok(defender.post(`/v1/tower/floors/${towerOn(system).nextFloor()}/claim`));
  let amountRaw = 30n;
  await games.bidDirectly(stranger, gameId, amountRaw);
  // Each send of the broker's is overtaken.
  const stop = system.chain.hook({
    before: ({ method }) => method === 'sendTransaction' && games.bidDirectly(stranger, gameId, ++amountRaw),
  });
  onTestFinished(stop);
  const config = { strategy: 'defender', max_bid_raw: '1000', cooldown_sec: 3600, aggression_bps: 0 };
  await ok(
    defender.post(`/v1/agents/${defender.address}/config`, { payload: { expected_version: 0, config } }),
  );
  const landed = await until(
    async () =>
      (await ok(defender.get(`/v1/agents/${defender.address}/autopilot`))).decisions.find(
        ({ action }) => action === 'bid',
      ),
    { timeoutMs: 20_000 },
  );
  const { lastBidder, lastBidRaw } = await games.onChain(gameId);
  expect([lastBidder, landed.amountRaw]).toEqual([defender.address, String(lastBidRaw)]);
});
