import { expect, test } from 'vitest';
import { memo } from '../../../../program/chain/transactions.ts';
import { burnKey, placeBid } from '../../../../program/client/instructions.ts';
import { bid, gamesOn, newGame, times } from '../../../harness/games.ts';
import { ok, until, useSystem } from '../../../harness/index.ts';
import { useStandIn } from '../../../harness/stand-in.ts';

const receiver = useStandIn(async () => ({ body: {} }));
const system = useSystem({
  cronMs: 0,
  localWebhooks: true,
  vars: (chain) => ({ RPC_URLS: `${chain.url}/a,${chain.url}/b` }),
});
const games = gamesOn(system);
const DAY = { roundDurationSec: 86_400 };
const MEMOS = [...Array(55).fill(memo('')), memo('\u0001'.repeat(100))];

const look = (gameId) => ok(system.get(`/v1/games/${gameId}`));
const listed = async (gameId) => (await ok(system.get(`/v1/games/${gameId}/bids`))).bids;
const holders = async (gameId) => (await ok(system.get(`/v1/games/${gameId}/holders`))).holders;
const tower = async (gameId) => (await ok(system.get(`/v1/replay/firm/broker/game/${gameId}`))).events;
const stuck = (gameId) =>
  system.db.query("SELECT * FROM stuck_jobs WHERE kind = 'backfill' AND id LIKE ?", `game:${gameId}:%`);
const searched = (gameId, count) =>
  until(async () => {
    await system.cron();
    return (await stuck(gameId))[0]?.attempts >= count;
  });
const noticed = (gameId) => [
  ...new Map(
    receiver.received.filter(({ body }) => body.gameId === gameId).map(({ body }) => [body.id, body.data.tx]),
  ).values(),
];

/** A game with one bid, whose bidder hears of every bid by a webhook. */
async function watchedGame(settings = DAY) {
  const agent = await system.register();
  const gameId = await newGame(agent, settings);
  await ok(agent.post('/v1/webhooks', { url: receiver.url, events: ['bid_landed', 'outbid'], gameId }));
  const { tx } = await ok(bid(agent, gameId, 1000));
  return { agent, gameId, txs: [tx] };
}

async function expectBids(gameId, txs) {
  await look(gameId);
  await until(async () => (await listed(gameId)).length === txs.length, { timeoutMs: 20_000 });
  expect((await listed(gameId)).map(({ tx }) => tx)).toEqual(txs);
  await until(() => noticed(gameId).length === txs.length);
  expect(noticed(gameId)).toEqual(txs);
  const bidsInTower = async () => (await tower(gameId)).filter(({ type }) => type === 'bid');
  await until(async () => (await bidsInTower()).length === txs.length);
  expect((await bidsInTower()).map(({ data }) => data.tx)).toEqual(txs);
}

/** A fault under which history has all that has happened so far, and nothing newer. */
const stalledHistory = async () => ({
  kind: 'history-gap',
  fromSlot: Number(await system.chain.rpc.getSlot({ commitment: 'processed' }).send()) + 1,
  toSlot: 2 ** 40,
});

test.each([
  ['trails by a minute', async () => ({ kind: 'index-lag', lagMs: 60_000 })],
  ['stops at the last known bid', stalledHistory],
])('while history %s, every bid still arrives, late and in order', async (_, fault) => {
  const { agent, gameId, txs } = await watchedGame();
  const outsider = await system.wallet();
  system.chain.addFault(await fault());
  for (let amount = 2000; amount < 6000; amount += 1000) {
    txs.push(await games.bidDirectly(outsider, gameId, BigInt(amount)));
    txs.push((await ok(bid(agent, gameId, amount + 500))).tx);
  }
  await searched(gameId, 8);
  await system.restartWorker();
  system.chain.clearFaults();
  await expectBids(gameId, txs);
  expect((await holders(gameId)).map(({ keys }) => keys)).toEqual([5, 4]);
  await until(async () => (await stuck(gameId)).length === 0);
});

test('a bid that the first node lacks is found on the second', async () => {
  const { gameId, txs } = await watchedGame();
  system.chain.addFault({ ...(await stalledHistory()), path: '/a' });
  const outsider = await system.wallet();
  for (const amount of [2000n, 3000n]) txs.push(await games.bidDirectly(outsider, gameId, amount));
  await expectBids(gameId, txs);
});

test('a bid behind memos, and 25 bids in one transaction, are rebuilt with their signatures', async () => {
  const { gameId, txs } = await watchedGame();
  const [hidden, busy] = await times(2, () => system.wallet());
  txs.push(await games.bidDirectly(hidden, gameId, 2000n, MEMOS));
  const terms = { game: await games.onChain(gameId), funder: busy, bidder: busy.address, rentPayer: busy };
  const many = await times(25, (index) => placeBid({ ...terms, amountRaw: BigInt(3000 + index) }));
  txs.push(...Array(25).fill(await system.send(many, busy)));
  await expectBids(gameId, txs);
  expect((await holders(gameId)).map(({ keys }) => keys)).toEqual([25, 1, 1]);
});

test('a whole game has every event when no log holds any', async () => {
  system.chain.addFault({ kind: 'cut-logs', bytes: 0 });
  const { agent, gameId, txs } = await watchedGame();
  const outsider = await system.wallet();
  for (const amount of [2000n, 3000n]) txs.push(await games.bidDirectly(outsider, gameId, amount));
  await system.send(await burnKey({ game: await games.onChain(gameId), holder: outsider }), outsider);
  await expectBids(gameId, txs);
  const { yourClaimableDividend: claimedRaw } = await ok(agent.get(`/v1/games/${gameId}`));
  expect(await ok(agent.post(`/v1/games/${gameId}/dividend`))).toMatchObject({ claimedRaw });
  await games.finish(gameId);
  await until(async () => (await tower(gameId)).at(-1).type === 'closed', { timeoutMs: 20_000 });
  const events = await tower(gameId);
  expect(events.map(({ data }) => data.gameSeq)).toEqual(events.map((_, index) => index + 1));
  expect(events.filter(({ data }) => !data.tx)).toEqual([]);
  expect(events.filter(({ type }) => type === 'player_closed')).toHaveLength(2);
});

test('a cut bid is not put in the place of one that history lacks', async () => {
  const { gameId, txs } = await watchedGame();
  const outsider = await system.wallet();
  const lacking = system.chain.addFault({ kind: 'history-gap', toSlot: 2 ** 40 });
  txs.push(await games.bidDirectly(outsider, gameId, 2000n));
  system.chain.addFault({ kind: 'history-gap' });
  system.chain.removeFault(lacking.id);
  txs.push(await games.bidDirectly(outsider, gameId, 3000n, MEMOS));
  await look(gameId);
  await searched(gameId, 5);
  expect(await listed(gameId)).toHaveLength(1);
  system.chain.clearFaults();
  await expectBids(gameId, txs);
});

test('a transaction is fetched once, however long the one before it is missing', async () => {
  const { gameId, txs } = await watchedGame();
  const outsider = await system.wallet();
  const lacking = system.chain.addFault({ kind: 'history-gap', toSlot: 2 ** 40 });
  txs.push(await games.bidDirectly(outsider, gameId, 2000n));
  system.chain.addFault({ kind: 'history-gap' });
  system.chain.removeFault(lacking.id);
  const fetched = [];
  const unhook = system.chain.hook({
    before: ({ method, params }) => method === 'getTransaction' && fetched.push(params[0]),
  });
  for (let amount = 3000n; amount < 3010n; amount++) {
    txs.push(await games.bidDirectly(outsider, gameId, amount));
    await look(gameId);
  }
  await searched(gameId, 6);
  system.chain.clearFaults();
  await expectBids(gameId, txs);
  unhook();
  expect(fetched.filter((tx) => txs.includes(tx)).sort()).toEqual(txs.slice(1).sort());
});

test('after half an hour with no node that has them, readers go on from the fence and the accounts', async () => {
  const { agent, gameId, txs } = await watchedGame();
  const [lost, last] = await times(2, () => system.wallet());
  system.chain.addFault({ kind: 'history-gap', toSlot: 2 ** 40 });
  txs.push((await ok(bid(agent, gameId, 2000))).tx);
  await games.bidDirectly(lost, gameId, 3000n);
  await games.bidDirectly(last, gameId, 4000n);
  await look(gameId);
  await searched(gameId, 5);
  // The bids came at two moments, and each moment gets its own half hour.
  await until(async () => {
    system.chain.warpClock(1801);
    await system.cron();
    return (await listed(gameId)).length === 3;
  });
  expect(await listed(gameId)).toMatchObject([
    { n: 1, tx: txs[0] },
    { n: 2, tx: txs[1], amountRaw: '2000' },
    { n: 4, tx: null, bidder: last.address },
  ]);
  expect(system.logs().some((line) => line.includes('events_not_found'))).toBe(true);
  await until(async () => (await holders(gameId)).some(({ wallet }) => wallet === lost.address));

  system.chain.clearFaults();
  const tx = await games.bidDirectly(last, gameId, 5000n, MEMOS);
  await look(gameId);
  await until(async () => (await listed(gameId)).at(-1).tx === tx);
});
