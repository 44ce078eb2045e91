/** One player's bid cannot cost another its place, its price or its payout. */
import { generateKeyPairSigner } from '@solana/kit';
import { expect, test } from 'vitest';
import { placeBid } from '../../../program/client/instructions.ts';
import { bid, DRIP, gamesOn, newGame, times } from '../../harness/games.ts';
import { ok, until, useSystem } from '../../harness/index.ts';

const system = useSystem({ cronMs: 0 });
const games = gamesOn(system);
const UP_TO = { maxAmountRaw: String(10n ** 18n) };

/** Queues the bids in this order behind a first one of 10 that is held up, then lets them all go. */
async function race(gameId, opener, bids) {
  const held = system.chain.addFault({ kind: 'drop' });
  const replies = [];
  for (const send of [() => bid(opener, gameId, 10), ...bids]) {
    replies.push(send());
    await games.queued(opener, gameId, replies.length);
  }
  const sends = games.watchSends();
  held.remove();
  const bodies = (await Promise.all(replies)).slice(1).map(({ body }) => body);
  sends.stop();
  return {
    outcomes: bodies.map(({ amountRaw, reason }) => reason ?? amountRaw),
    transactions: sends.wires.size,
  };
}

async function hugeAccounts(count: number) {
  const addresses = await times(count, async () => (await generateKeyPairSigner()).address);
  const { owner } = system.chain.account(system.config.signers.feePayer.address);
  for (const address of addresses)
    system.chain.setAccount(address, {
      owner,
      lamports: 10n ** 12n,
      executable: false,
      data: Buffer.alloc(10 * 1024 * 1024),
    });
  return addresses;
}

test('any number of unfunded bids cost the queue one turn', async () => {
  const [opener, rival, ...spoilers] = await times(6, () => system.register());
  const gameId = await newGame(opener);
  const junk = Array.from({ length: 24 }, (_, index) => () => bid(spoilers[index % 4], gameId, 10n ** 18n));
  const { outcomes, transactions } = await race(gameId, opener, [...junk, () => bid(rival, gameId, 11)]);
  expect(outcomes).toEqual([...Array(24).fill('insufficient_balance'), '11']);
  // The opener's, the rival's, and one for all the junk unless a replacement of the opener's has carried it.
  expect([2, 3]).toContain(transactions);
});

test('a bid is not refused for the price that an unfunded bid ahead of it would have set', async () => {
  const [opener, spoiler, capped, plain] = await times(4, () => system.register());
  await ok(capped.put('/v1/agents/me/limits', { max_bid_raw: '1000' }));
  const gameId = await newGame(opener);
  const bids = [
    () => bid(spoiler, gameId, 10n ** 14n),
    () => bid(capped, gameId, 11, UP_TO),
    () => bid(plain, gameId, 11, UP_TO),
  ];
  expect((await race(gameId, opener, bids)).outcomes).toEqual(['insufficient_balance', '11', '12']);
});

test('a bid that a real one prices out of its funds fails, and the next still lands', async () => {
  const [opener, whale, modest, rich] = await times(4, () => system.register());
  for (const { address } of [whale, rich])
    await system.chain.mintTo(system.config.houseToken.mint, address, 2n * DRIP);
  const gameId = await newGame(opener);
  const bids = [
    () => bid(whale, gameId, 2n * DRIP),
    () => bid(modest, gameId, 11, UP_TO),
    () => bid(rich, gameId, 11, UP_TO),
  ];
  expect((await race(gameId, opener, bids)).outcomes).toEqual([
    String(2n * DRIP),
    'insufficient_balance',
    String(2n * DRIP + 1n),
  ]);
});

test('a referrer that could never be paid is refused before the queue and before any 402', async () => {
  const agent = await system.register();
  const [inTokens, inSol] = [await newGame(agent), await newGame(agent, { tokenMint: 'sol' })];
  const { address, vault } = await games.onChain(inTokens);
  const sends = games.watchSends();
  for (const referrer of [address, vault, '1'.repeat(32)]) {
    expect((await system.post(`/v1/games/${inTokens}/bid`, { amountRaw: '5', referrer })).body.reason).toBe(
      'invalid_referrer',
    );
  }
  for (const referrer of [system.config.programId, 'SysvarC1ock11111111111111111111111111111111']) {
    expect((await bid(agent, inSol, 5, { referrer })).body.reason).toBe('invalid_referrer');
  }
  sends.stop();
  expect(sends.wires.size).toBe(0);
});

test('accounts too large to share a transaction sink neither the bids nor the payouts beside them', async () => {
  const [opener, honest, spoiler] = await times(3, () => system.register());
  const funder = await system.wallet();
  const huge = await hugeAccounts(7);
  const gameId = await newGame(opener);
  const heavy = huge.map((referrer) => () => bid(spoiler, gameId, 11, { ...UP_TO, referrer }));
  const { outcomes } = await race(gameId, opener, [() => bid(honest, gameId, 11), ...heavy]);
  expect(outcomes).toEqual(['11', '12', '13', '14', '15', '16', '17', '18']);

  const second = await newGame(opener, { tokenMint: 'sol' });
  for (const [index, bidder] of [...huge, honest.address].entries()) {
    await system.send(
      await placeBid({
        game: await games.onChain(second),
        funder,
        rentPayer: funder,
        bidder,
        amountRaw: 10n ** 6n * BigInt(index + 1),
      }),
      funder,
    );
  }
  await games.finish(second);
  await until(async () => (await ok(honest.get('/v1/agents/me'))).stats.wins === 1);
});
