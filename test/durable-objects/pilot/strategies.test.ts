import fc from 'fast-check';
import { expect, test } from 'vitest';
import { judge } from '../../../durable-objects/pilot/strategies.ts';
import { seedOr } from '../../harness/seed.ts';

const GAME = {
  gameId: 1,
  mode: 'keys',
  lastBidder: 'rival',
  totalBids: 1,
  ownBids: 0,
  roundDurationSec: 600,
  deadlineAt: 600_000,
  leastRaw: 1000n,
};
const ORDERS = { wallet: 'me', maxBidRaw: 5000n, aggressionBps: 1000, tuning: {}, readyAt: 0 };
const BID = { bidRaw: 1100n };

test.each([
  ['sniper', 'waits for the last 10 s', {}, {}, 589_999, { wait: 'too_early', until: 590_000 }],
  ['sniper', 'bids in them', {}, {}, 590_000, BID],
  [
    'sniper',
    'fits its window to a short round',
    { roundDurationSec: 9 },
    {},
    590_000,
    { wait: 'too_early', until: 597_000 },
  ],
  ['sniper', 'takes its window from custom', {}, { tuning: { snipe_sec: 60 } }, 540_000, BID],
  ['sniper', 'sits as the head', { lastBidder: 'me' }, {}, 599_000, { wait: 'is_head' }],
  ['sniper', 'opens no game', { deadlineAt: null }, {}, 0, { wait: 'not_started' }],
  ['accumulator', 'opens a game', { deadlineAt: null }, {}, 0, BID],
  ['accumulator', 'buys a key as the head', { lastBidder: 'me', ownBids: 2 }, {}, 0, BID],
  [
    'accumulator',
    'does not double itself',
    { lastBidder: 'me', mode: 'doubling' },
    {},
    0,
    { wait: 'is_head' },
  ],
  ['accumulator', 'stops at three keys', { ownBids: 3 }, {}, 0, { wait: 'enough_keys' }],
  ['accumulator', 'stops at half time', {}, {}, 300_001, { wait: 'too_late' }],
  ['defender', 'retakes the head', { ownBids: 1 }, {}, 0, BID],
  ['defender', "stays out of others' games", {}, {}, 0, { wait: 'not_joined' }],
  ['defender', 'enters the game that custom names', {}, { tuning: { gameId: 1 } }, 0, BID],
  [
    'defender',
    'waits out its cooldown',
    { ownBids: 1 },
    { readyAt: 50 },
    49,
    { wait: 'cooldown', until: 50 },
  ],
  ['defender', 'trims its bid to the cap', { ownBids: 1 }, { maxBidRaw: 1000n }, 0, { bidRaw: 1000n }],
  ['defender', 'gives up past the cap', { ownBids: 1 }, { maxBidRaw: 999n }, 0, { wait: 'over_max_bid' }],
])('%s %s', (strategy, _behaviour, game, orders, now, verdict) => {
  expect(judge({ ...GAME, ...game }, { ...ORDERS, strategy, ...orders }, now)).toEqual(verdict);
});

test('a bid is made only after the cooldown, and lies between the minimum and the cap', () => {
  const amount = fc.bigInt(1n, 2n ** 64n - 1n);
  const strategy = fc.constantFrom('sniper', 'accumulator', 'defender');
  const orders = fc.record({
    strategy,
    maxBidRaw: amount,
    aggressionBps: fc.nat(10_000),
    readyAt: fc.nat(600_000),
  });
  fc.assert(
    fc.property(amount, orders, fc.nat(600_000), (leastRaw, given, now) => {
      const { bidRaw } = judge({ ...GAME, ownBids: 1, leastRaw }, { ...ORDERS, ...given }, now);
      fc.pre(bidRaw !== undefined);
      return bidRaw >= leastRaw && bidRaw <= given.maxBidRaw && now >= given.readyAt;
    }),
    { seed: seedOr(1) },
  );
});
