/** An Agent or a Quota object in trouble costs only the bids that cannot do without it. */
import { describe, expect, test } from 'vitest';
import { PLAYER_SIZE } from '../../../../program/client/accounts.ts';
import { contestsOn, UP_TO } from '../../../harness/contests.ts';
import { bid, DRIP, gamesOn, times } from '../../../harness/games.ts';
import { ok, until, useSystem } from '../../../harness/index.ts';
import { sendsOn } from '../../../harness/sends.ts';
import { useTroubledObjects } from '../../../harness/troubled-objects.ts';

const objects = useTroubledObjects();
const system = useSystem({
  cronMs: 0,
  bundle: objects.bundle,
  // A wallet's budget has room for one loan at a time.
  vars: async ({ rpc }) => {
    const rent = await rpc.getMinimumBalanceForRentExemption(BigInt(PLAYER_SIZE)).send();
    return { SPONSOR_PAYER_DAILY_LAMPORTS: String(rent) };
  },
});
const games = gamesOn(system);
const contests = contestsOn(system);
const sends = sendsOn(system);

/** Leaves the wallet enough SOL for its network fees, and too little for a player account. */
async function makePoor({ address }) {
  const rent = await system.chain.rpc.getMinimumBalanceForRentExemption(0n).send();
  system.chain.setAccount(address, { ...system.chain.account(address), lamports: rent + 200_000n });
}

const spentBy = async (agent) => (await ok(agent.get('/v1/agents/me'))).limits.spent_today_raw;

describe.for(['fails', 'hangs'])('when an object %s', (how) => {
  test("one bidder's Agent object costs only its own bid", async () => {
    const [opener, ahead, broken, behind] = await times(4, () => system.register());
    const gameId = await contests.open(opener);
    const sent = sends.record();
    const held = system.chain.addFault({ kind: 'drop' });
    const first = bid(opener, gameId, 11);
    await sent.atLeast(1, opener.address);
    const second = bid(ahead, gameId, 11, UP_TO);
    await games.queued(opener, gameId, 2);
    const trouble = objects.add(how, ({ name, method }) => name === broken.id && method === 'reserveSpend');
    const lost = bid(broken, gameId, 11, UP_TO);
    if (how === 'hangs') await games.queued(opener, gameId, 3);
    const third = bid(behind, gameId, 11, UP_TO);
    held.remove();
    await contests.leave(gameId, 9);

    const replies = await Promise.all([first, second, third]);
    expect(replies.map(({ body }) => body.reason ?? body.n)).toEqual([2, 3, 4]);
    expect((await lost).body.reason).toBe('unavailable');
    expect(await system.tokenBalance(broken.address)).toBe(DRIP);
    trouble.remove();
    await until(async () => (await spentBy(broken)) === '0');
  });

  test('an Agent object that cannot take back a ceiling holds up no bid, and gets it later', async () => {
    const [opener, agent] = await times(2, () => system.register());
    const gameId = await contests.open(opener);
    const trouble = objects.add(how, ({ name, method }) => name === agent.id && method === 'releaseSpend');
    await ok(agent.put('/v1/agents/me/limits', { daily_spend_raw: '1000' }));
    await ok(bid(agent, gameId, 11, UP_TO));
    await ok(bid(opener, gameId, 12));
    await until(() => trouble.hits);
    trouble.remove();
    expect((await ok(bid(agent, gameId, 989))).n).toBe(4);
  });

  test('the sponsoring budget stops no bid that pays its own rent, and lends it later', async () => {
    const [opener, agent] = await times(2, () => system.register());
    const gameId = await contests.open(opener);
    await contests.leave(gameId, 12);
    const trouble = objects.add(how, ({ name, method }) => name === 'loans' && method === 'take');
    expect((await bid(agent, gameId, 20)).body.n).toBe(2);
    expect(trouble.hits).toBeGreaterThan(0);
    trouble.remove();

    await makePoor(agent);
    const next = await contests.open(opener);
    await until(async () => (await bid(agent, next, 20)).status === 200, { timeoutMs: 8000 });
  });

  test('the sponsoring budget stops no bid of a wallet that once lacked funds', async () => {
    const [opener, agent] = await times(2, () => system.register());
    const gameId = await contests.open(opener);
    expect((await bid(agent, gameId, 2n * DRIP)).body.reason).toBe('insufficient_balance');
    objects.add(how, ({ kind }) => kind === 'quota');
    expect((await bid(agent, gameId, 20)).body).toMatchObject({ n: 2 });
  });
});

test('a loan of rent that is not used goes back into the budget, and one that is used does not', async () => {
  const [opener, agent] = await times(2, () => system.register());
  const [paid, refused, lent, denied] = await times(4, () => contests.open(opener));
  await ok(bid(agent, paid, 20));
  await makePoor(agent);
  await until(async () => (await bid(agent, refused, 2n * DRIP)).body.reason === 'insufficient_balance');
  await until(async () => (await bid(agent, lent, 20)).status === 200, { timeoutMs: 8000 });
  expect((await bid(agent, denied, 20)).body).toMatchObject({ reason: 'sponsor_limit' });
  expect((await games.onChain(denied)).totalBids).toBe(1);
});
