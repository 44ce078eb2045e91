/** However many versions of a batch are signed, and whichever lands, each bid lands once and is reported as it landed. */
import { beforeAll, describe, expect, test } from 'vitest';
import { decodePlayer } from '../../../../program/client/accounts.ts';
import { playerAddress } from '../../../../program/client/addresses.ts';
import {
  claimDividend,
  closeGame,
  closePlayer,
  payShare,
  settleGame,
} from '../../../../program/client/instructions.ts';
import { owedTo, sharesOf } from '../../../../program/client/rules.ts';
import { MAX_LAG_MS } from '../../../../tools/localnet/ledger.ts';
import { contestsOn, UP_TO } from '../../../harness/contests.ts';
import { bid, DRIP, FEE, gamesOn, times } from '../../../harness/games.ts';
import { ok, until, useSystem } from '../../../harness/index.ts';
import { sendsOn } from '../../../harness/sends.ts';

const system = useSystem({ cronMs: 0 });
const games = gamesOn(system);
const contests = contestsOn(system);
const sends = sendsOn(system);
const HISTORY = ['getTransaction', 'getSignatureStatuses', 'getSignaturesForAddress'];

let opener, stranger;
beforeAll(async () => {
  [opener, stranger] = await Promise.all([system.register(), system.wallet()]);
});

const spentBy = async (agent) => (await ok(agent.get('/v1/agents/me'))).limits.spent_today_raw;
const lag = (method) => system.chain.addFault({ kind: 'stale', lagMs: MAX_LAG_MS, method });

/**
 * Three versions that no leader takes. The oldest carries only the early bid, and the newest the late one too.
 * An outside bid of 50 has come since they were signed.
 */
async function stalled() {
  const [early, late] = await times(2, () => system.register());
  const gameId = await contests.open(opener);
  const sent = sends.record();
  const held = system.chain.addFault({ kind: 'drop' });
  const ask = (agent) => bid(agent, gameId, 11, UP_TO, { idempotencyKey: 'once' });
  const start = (agent) => ask(agent).catch(() => 'cut off');
  const replies = [start(early)];
  const [oldest] = await sent.atLeast(1, early.address);
  replies.push(start(late));
  const [middle, newest] = await sent.atLeast(2, early.address, late.address);
  await games.bidDirectly(stranger, gameId, 50n);
  return { gameId, early, late, ask, replies, held, sent, oldest, middle, newest };
}

async function expectPaid(agent, amountRaw: bigint) {
  expect(await system.tokenBalance(agent.address)).toBe(DRIP - amountRaw - FEE);
  await until(async () => (await spentBy(agent)) === String(amountRaw));
}

async function expectEachOnce(scene, landed) {
  const { gameId, early, late, ask, sent } = scene;
  const [first, second] = await Promise.all([ok(ask(early)), ok(ask(late))]);
  expect(first).toMatchObject({ tx: landed.signature, n: 3, amountRaw: '51' });
  expect(second).toMatchObject({ n: 4, amountRaw: '52' });
  expect(second.tx === landed.signature).toBe(landed.accounts.includes(late.address));
  expect(await sends.fateOf(second.tx)).toBe('landed');
  for (const other of sent.naming(early.address).concat(sent.naming(late.address)))
    if (![first.tx, second.tx].includes(other.signature)) expect(await sends.land(other)).toBe('failed');
  expect((await games.onChain(gameId)).totalBids).toBe(4);
  await expectPaid(early, 51n);
  await expectPaid(late, 52n);
}

/** As anyone may: settles the game, pays everyone and closes its accounts. */
async function closeAsStranger(gameId, bidders) {
  system.chain.warpClock((await games.onChain(gameId)).deadline - system.chain.now());
  await system.send(await settleGame({ game: await games.onChain(gameId) }), stranger);
  const game = await games.onChain(gameId);
  for (const share of sharesOf(game).filter(({ paid }) => !paid))
    await system.send(await payShare({ game, share }), stranger);
  for (const { address: holder } of bidders) {
    const player = decodePlayer(
      system.chain.account(await playerAddress(game.programId, game.address, holder)).data,
    );
    const claim = owedTo(game, player) > 0n ? [await claimDividend({ game, holder })] : [];
    await system.send([...claim, await closePlayer({ ...player, game })], stranger);
  }
  await system.send(await closeGame({ game }), stranger);
  expect(await games.onChain(gameId)).toBeNull();
}

describe('each bid lands once, with the signature and the amount that landed', () => {
  test.for([
    ['the oldest version lands', 'oldest', []],
    ['a middle version lands and the node has no record of it', 'middle', ['getTransaction']],
    ['the oldest version lands and only the account shows it', 'oldest', HISTORY],
  ])('when %s', async ([, which, lagging]) => {
    const scene = await stalled();
    lag(lagging);
    expect(await sends.land(scene[which])).toBe('landed');
    await scene.replies[0];
    scene.held.remove();
    await expectEachOnce(scene, scene[which]);
  });

  test('when every version reaches a block', async () => {
    const scene = await stalled();
    const { middle, newest, oldest } = scene;
    expect(await Promise.all([middle, newest, oldest].map(sends.land))).toEqual([
      'landed',
      'failed',
      'failed',
    ]);
    await expectEachOnce(scene, middle);
  });

  test.for([
    ['the statuses are forgotten', 'middle', () => system.chain.forgetStatuses()],
    ['only the account shows it', 'oldest', () => lag(HISTORY)],
  ])('when an older version lands while the Worker is down, and %s', async ([, which, obscure]) => {
    const scene = await stalled();
    await system.killWorker();
    expect(await sends.land(scene[which])).toBe('landed');
    expect(await sends.land(scene.newest)).toBe('failed');
    obscure();
    scene.held.remove();
    await system.startWorker();
    await expectEachOnce(scene, scene[which]);
  });

  test('when a version from before a kill lands after those signed since', async () => {
    const scene = await stalled();
    await system.killWorker();
    const before = scene.sent.naming(scene.early.address).length;
    await system.startWorker();
    await until(() => system.get(`/v1/games/${scene.gameId}`));
    await scene.sent.atLeast(before + 1, scene.early.address);
    expect(await sends.land(scene.oldest)).toBe('landed');
    scene.held.remove();
    await expectEachOnce(scene, scene.oldest);
  });

  test('when a stranger has closed the game while the Worker was down, and history lags', async () => {
    const { gameId, early, late, ask, held, oldest } = await stalled();
    await system.killWorker();
    expect(await sends.land(oldest)).toBe('landed');
    await games.bidDirectly(stranger, gameId, 60n);
    await closeAsStranger(gameId, [opener, stranger, early]);
    held.remove();
    system.chain.expireBlockhashes();
    system.chain.forgetStatuses();
    const lagging = lag(HISTORY);
    await system.startWorker();
    const replies = Promise.all([ask(early), ask(late)]);
    await until(() => lagging.hits > 8);
    lagging.remove();

    const [first, second] = await replies;
    expect(first.body).toMatchObject({ tx: oldest.signature, n: 3, amountRaw: '51', isHead: false });
    expect(second.body.reason).toBe('game_not_found');
    expect(await system.tokenBalance(late.address)).toBe(DRIP);
    await until(async () => (await spentBy(early)) === '51' && (await spentBy(late)) === '0');
  });
});

describe('a bid is reported as failed only when no version of it can land', () => {
  test('an outside bid over its ceiling does not end it before the fence has moved', async () => {
    const { gameId, early, late, replies, held, sent, oldest } = await stalled();
    await games.bidDirectly(stranger, gameId, 2_000_000n);
    await ok(system.get(`/v1/games/${gameId}`));
    await sent.atLeast(sent.all.length + 1);
    expect(await Promise.race([...replies, 'unanswered'])).toBe('unanswered');
    held.remove();
    expect((await Promise.all(replies)).map(({ body }) => body.reason)).toEqual(
      Array(2).fill('below_minimum'),
    );
    expect(await sends.land(oldest)).toBe('failed');
    for (const agent of [early, late]) expect(await system.tokenBalance(agent.address)).toBe(DRIP);
  });

  test('a refusal of every later version does not end it while an earlier one is out', async () => {
    const agent = await system.register();
    const gameId = await contests.open(opener);
    const sent = sends.record();
    system.chain.addFault({ kind: 'drop' });
    const reply = bid(agent, gameId, 20);
    const [oldest] = await sent.atLeast(1, agent.address);
    const refusing = system.chain.addFault({ kind: 'preflight', err: 'AccountInUse' });
    await until(() => refusing.hits >= 5);
    expect(await sends.land(oldest)).toBe('landed');
    expect(await ok(reply)).toMatchObject({ tx: oldest.signature, amountRaw: '20' });
    await expectPaid(agent, 20n);
  });

  test('once it is refused as expired, no version of it takes anything', async () => {
    const { gameId, early, late, replies, newest } = await stalled();
    await contests.leave(gameId, 0);
    expect((await Promise.all(replies)).map(({ body }) => body.reason)).toEqual(['expired', 'expired']);
    await sends.land(newest);
    expect((await games.onChain(gameId)).totalBids).toBe(2);
    for (const agent of [early, late]) {
      expect(await system.tokenBalance(agent.address)).toBe(DRIP);
      await until(async () => (await spentBy(agent)) === '0');
    }
  });
});

describe("a bid stays within its agent's limits", () => {
  async function limited(limits) {
    const agent = await system.register();
    await ok(agent.put('/v1/agents/me/limits', limits));
    return agent;
  }

  test.for([
    ['max_bid_raw', 99n, { amountRaw: '100' }],
    ['max_bid_raw', 100n, { reason: 'spend_limit' }],
    ['daily_spend_raw', 100n, { reason: 'spend_limit' }],
  ])(
    'with a %s of 100, when an outside bid of %s gets in just ahead',
    async ([limit, outsideRaw, outcome]) => {
      const [agent, gameId] = await Promise.all([limited({ [limit]: '100' }), contests.open(opener)]);
      const { done: overtaken } = await games.overtake(stranger, gameId, outsideRaw);
      expect((await bid(agent, gameId, 11, UP_TO)).body).toMatchObject(outcome);
      await overtaken;
      expect(await system.tokenBalance(agent.address)).toBe(outcome.reason ? DRIP : DRIP - 100n - FEE);
      await until(async () => (await spentBy(agent)) === (outcome.amountRaw ?? '0'));
    },
  );

  test('the unused part of a ceiling is free for the next bid', async () => {
    const [agent, gameId] = await Promise.all([limited({ daily_spend_raw: '1000' }), contests.open(opener)]);
    await ok(bid(agent, gameId, 11, UP_TO));
    await ok(bid(agent, gameId, 989));
    expect(await spentBy(agent)).toBe('1000');
  });

  test.for([
    ['both land if they fit', 400n, ['401', '401']],
    ['one lands if only one fits', 600n, ['601', 'spend_limit']],
  ])('of two bids with ceilings under one daily cap, %s', async ([, outsideRaw, outcomes]) => {
    const agent = await limited({ daily_spend_raw: '1000' });
    const gameIds = await times(2, () => contests.open(opener));
    const held = system.chain.addFault({ kind: 'drop' });
    const replies = Promise.all(gameIds.map((gameId) => bid(agent, gameId, 11, UP_TO)));
    await contests.holding(2);
    await until(() => held.hits);
    for (const gameId of gameIds) await games.bidDirectly(stranger, gameId, outsideRaw);
    held.remove();
    expect((await replies).map(({ body }) => body.reason ?? body.amountRaw).sort()).toEqual(outcomes);
    const landed = BigInt(outcomes.filter(Number).length);
    expect(await system.tokenBalance(agent.address)).toBe(DRIP - landed * (outsideRaw + 1n + FEE));
    await until(async () => (await spentBy(agent)) === String(landed * (outsideRaw + 1n)));
  });
});
