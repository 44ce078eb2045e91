/** A bid made in time lands, whatever rivals, blocks, nodes and side work do. */
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { contestsOn, UP_TO } from '../../../harness/contests.ts';
import { bid, FEE, gamesOn, newGame, times } from '../../../harness/games.ts';
import { ok, until, useSystem } from '../../../harness/index.ts';
import { payersOn, USDC } from '../../../harness/payers.ts';
import { sendsOn } from '../../../harness/sends.ts';
import { useStandIn } from '../../../harness/stand-in.ts';

const deafReceiver = useStandIn(async () => 'hang');
// The time-outs are longer than any game here has left, so a bid that waits for one is lost.
const system = useSystem({
  cronMs: 0,
  d1Faults: true,
  localWebhooks: true,
  vars: ({ url }) => ({
    RPC_URLS: `${url}/a,${url}/b`,
    RPC_TIMEOUT_MS: '60000',
    WEBHOOK_TIMEOUT_MS: '60000',
  }),
});
const games = gamesOn(system);
const contests = contestsOn(system);
const payers = payersOn(system);
const sends = sendsOn(system);

let opener, agent, rival;
beforeEach(async () => {
  [opener, agent, rival] = await times(3, () => system.register());
});
afterEach(() => {
  system.chain.setConfirmMs(0);
  system.chain.setPriorityFees(Array(150).fill(0));
});

async function expectHead(gameId, { address }, totalBids) {
  expect(await games.onChain(gameId)).toMatchObject({ lastBidder: address, totalBids });
}

// First, because the settlement of any other game would fetch a blockhash.
test('a bid lands when one of two nodes starts to hang, with no blockhash at hand', async () => {
  const gameId = await contests.open(opener);
  await system.restartWorker();
  await contests.leave(gameId, 14);
  const hang = system.chain.addFault({ kind: 'hang', path: '/a' });
  expect((await bid(agent, gameId, 20)).body.n).toBe(2);
  expect(hang.hits).toBeGreaterThan(0);
  await expectHead(gameId, agent, 2);
  hang.remove();
  await games.finish(gameId);
});

test("play counts the time left by the chain's clock", async () => {
  system.chain.setClockSkew(-120);
  const gameId = await contests.open(opener, { roundDurationSec: 100 });
  const move = await ok(agent.post('/v1/play', {}));
  expect(move).toMatchObject({ status: 'bid_landed', gameId });
  expect(move.timer_remaining_sec).toBeGreaterThan(70);
  expect(move.timer_remaining_sec).toBeLessThanOrEqual(102);
  expect((await ok(agent.post('/v1/play', {}))).status).toBe('sit_holding_head');

  await contests.leave(gameId, 5);
  expect((await ok(rival.post('/v1/play', {}))).status).toBe('no_live_games');
});

test('a bid lands while a stranger nudges the price twice a confirmation', async () => {
  const [gameId, stranger] = await Promise.all([contests.open(opener), system.wallet()]);
  system.chain.setConfirmMs(400);
  await contests.leave(gameId, 18);
  const before = await system.tokenBalance(agent.address);
  let isAnswered = false;
  const nudges = [];
  const nudging = (async () => {
    for (let amountRaw = 11n; !isAnswered; amountRaw++) {
      nudges.push(games.bidDirectly(stranger, gameId, amountRaw).catch(() => 'outbid'));
      await sleep(200);
    }
  })();
  await until(() => nudges.length > 2);
  const { body } = await bid(agent, gameId, 1_000_000);
  isAnswered = true;
  await nudging;
  await Promise.all(nudges);
  expect(body).toMatchObject({ amountRaw: '1000000', isHead: true });
  expect(body.n).toBeGreaterThan(2);
  await expectHead(gameId, agent, body.n);
  expect(await system.tokenBalance(agent.address)).toBe(before - 1_000_000n - FEE);
});

test.for([
  ['a high bid lands as it is', 1000, {}, () => 1000n],
  ['a bid with a ceiling pays the new minimum', 11, UP_TO, (outsideRaw) => outsideRaw + 1n],
])('when an outside bid gets in just ahead of every send, %s', async ([, amountRaw, more, priceAfter]) => {
  const [gameId, stranger] = await Promise.all([contests.open(opener), system.wallet()]);
  const before = await system.tokenBalance(agent.address);
  let outsideRaw = 10n;
  const unhook = system.chain.hook({
    async before({ method }) {
      const isOpen =
        method === 'sendTransaction' && (await games.onChain(gameId)).lastBidder !== agent.address;
      if (isOpen) await games.bidDirectly(stranger, gameId, ++outsideRaw);
    },
  });
  const { body } = await bid(agent, gameId, amountRaw, more);
  unhook();
  expect(outsideRaw).toBeGreaterThan(10n);
  expect(body).toMatchObject({ amountRaw: String(priceAfter(outsideRaw)), n: Number(outsideRaw) - 8 });
  expect(await system.tokenBalance(agent.address)).toBe(before - priceAfter(outsideRaw) - FEE);
});

test('a transaction that no leader takes holds up neither its bid nor the next', async () => {
  const gameId = await contests.open(opener);
  await contests.leave(gameId, 12);
  const sent = sends.record();
  // Everything is dropped but what is sent after the first transaction, and differs from it.
  const unhook = system.chain.hook({
    before({ method, params: [wire] }) {
      if (method === 'sendTransaction' && wire === (sent.all[0]?.wire ?? wire))
        system.chain.addFault({ kind: 'drop', times: 1 });
    },
  });
  const first = bid(agent, gameId, 20);
  const [lost] = await sent.atLeast(1, agent.address);
  const replies = await Promise.all([first, bid(rival, gameId, 30)]);
  unhook();
  expect(replies.map(({ body }) => body.n)).toEqual([2, 3]);
  expect(await sends.land(lost)).toBe('failed');
  await expectHead(gameId, rival, 3);
});

test('bids land in full blocks whose price recent fees understate', async () => {
  const gameId = await contests.open(opener);
  system.chain.setPriorityFees(Array(150).fill(1000));
  system.chain.addFault({ kind: 'full-blocks', microLamports: 10_000 });
  await contests.leave(gameId, 20);
  expect((await bid(agent, gameId, 20)).body.n).toBe(2);
  await contests.leave(gameId, 10);
  expect((await bid(rival, gameId, 30)).body.n).toBe(3);
  await expectHead(gameId, rival, 3);
});

test('when recent fees are all zero, an urgent bid offers the floor and then more', async () => {
  const gameId = await contests.open(opener);
  await contests.leave(gameId, 14);
  const sent = sends.record();
  system.chain.addFault({ kind: 'full-blocks', microLamports: 1001 });
  const reply = bid(agent, gameId, 20);
  const [first] = await sent.atLeast(1, agent.address);
  expect(first.microLamports).toBe(1000);
  await ok(reply);
  await expectHead(gameId, agent, 2);
});

test.for([
  'getRecentPrioritizationFees',
  'getTransaction',
  'getSignatureStatuses',
  'getSignaturesForAddress',
  'getEpochInfo',
])('a bid lands and is reported while %s hangs', async (method) => {
  const [gameId, stranger] = await Promise.all([
    newGame(opener, { antiSnipeThresholdSec: 0 }),
    system.wallet(),
  ]);
  const hang = system.chain.addFault({ kind: 'hang', method });
  await games.bidDirectly(stranger, gameId, 10n);
  await contests.leave(gameId, 14);
  const held = system.chain.addFault({ kind: 'drop' });
  const reply = bid(agent, gameId, 20);
  await until(() => hang.hits);
  held.remove();
  const { tx } = await ok(reply);
  expect(await sends.fateOf(tx)).toBe('landed');
  await expectHead(gameId, agent, 2);
});

test('a bid with a referrer lands while no account can be read', async () => {
  const gameId = await contests.open(opener, { tokenMint: 'sol' });
  await contests.leave(gameId, 14);
  const hang = system.chain.addFault({ kind: 'hang', method: 'getMultipleAccounts' });
  await ok(bid(agent, gameId, 20, { referrer: rival.address }));
  expect(hang.hits).toBeGreaterThan(0);
  expect(await games.onChain(gameId)).toMatchObject({ lastBidder: agent.address, referrer: rival.address });
});

test('a bid lands beside x402 payments that full blocks keep out', async () => {
  const { mint } = system.config.usdc;
  await Promise.all([opener, agent].map(({ address }) => system.chain.mintTo(mint, address, USDC)));
  const [gameId, wallet] = await Promise.all([
    contests.open(opener, { tokenMint: mint }),
    payers.usdcWallet(),
  ]);
  const payments = await times(3, (n) =>
    payers.signed(wallet, gameId, { amountRaw: String(1000 * (n + 1)) }),
  );
  system.chain.addFault({ kind: 'full-blocks', microLamports: 500 });
  await contests.leave(gameId, 9);
  const sent = sends.record();
  const replies = payments.map(({ send }) => send());
  await sent.atLeast(1, wallet.address);
  expect((await bid(agent, gameId, 20)).body.n).toBe(2);
  await expectHead(gameId, agent, 2);
  system.chain.expireBlockhashes();
  await Promise.all(replies);
  expect(await payers.usdcOf(wallet.address)).toBe(USDC);
});

test.for([
  ["D1's ledger", () => system.db.addFault({ kind: 'hang', sql: /insert into "payments"/i })],
  ['every write to D1', () => system.db.addFault({ kind: 'hang', sql: /^(insert|update|delete)/i })],
])('bids and the settlement go on while %s hangs', async ([, hang]) => {
  const gameId = await contests.open(opener);
  const fault = hang();
  // One after another, so that each leaves a write of its own.
  for (let count = 0; count < 40; count++) await ok(bid(agent, gameId, 11, UP_TO));
  expect(fault.hits).toBeGreaterThan(0);
  expect((await games.onChain(gameId)).totalBids).toBe(41);
  await contests.leave(gameId, 0);
  await games.closed(gameId);
});

test("bids and the settlement go on while a webhook's receiver hangs", async () => {
  const gameId = await contests.open(opener);
  await ok(agent.post('/v1/webhooks', { url: deafReceiver.url, events: ['bid_landed', 'settle'], gameId }));
  await ok(bid(agent, gameId, 20));
  await until(() => deafReceiver.received.length);
  await contests.leave(gameId, 12);
  await ok(bid(agent, gameId, 30));
  await games.finish(gameId);
});

test('a bid lands in full blocks while 32 dividend claims wait for room', async () => {
  const holders = await times(32, () => system.register());
  const gameId = await contests.open(opener);
  await Promise.all(holders.map((holder) => ok(bid(holder, gameId, 11, UP_TO))));
  await ok(bid(rival, gameId, 1_000_000));
  const sent = sends.record();
  const full = system.chain.addFault({ kind: 'full-blocks', microLamports: 50_000 });
  const claims = holders.map((holder) => holder.post(`/v1/games/${gameId}/dividend`));
  await until(() => holders.every(({ address }) => sent.naming(address).length > 0));
  await contests.leave(gameId, 12);
  expect((await bid(agent, gameId, 2_000_000)).body.n).toBe(35);
  await expectHead(gameId, agent, 35);
  expect(await sends.fateOf(sent.naming(holders[0].address)[0].signature)).toBe('unseen');
  full.remove();
  await Promise.all(claims);
});
