import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fadedPrice, raisePrice } from '../../../durable-objects/core/sending/priority-price.ts';
import { seedOr } from '../../harness/seed.ts';

const price = fc.integer({ min: 0, max: 1e9 });

test('a price rises fourfold, also from nothing, and stops at the cap', () => {
  expect([0n, 1000n, 30_000n, 100_000n].map((last) => raisePrice(last, 100_000))).toEqual([
    4n,
    4000n,
    100_000n,
    100_000n,
  ]);
  expect(raisePrice(0n, 0)).toBe(0n);
});

test('with few tries left a price rises in even steps, and with none it goes to the cap', () => {
  expect([20, 2.9, 1, 0.5, -3].map((triesLeft) => raisePrice(1000n, 100_000, triesLeft))).toEqual([
    4000n,
    10_000n,
    100_000n,
    100_000n,
    100_000n,
  ]);
});

test('each try offers more until the cap, and the last offers the cap', () => {
  fc.assert(
    fc.property(price, price, fc.integer({ min: 1, max: 30 }), (a, b, tries) => {
      const cap = Math.max(a, b);
      let last = BigInt(Math.min(a, b));
      for (let triesLeft = tries; triesLeft > 0; triesLeft--) {
        const next = raisePrice(last, cap, triesLeft);
        expect(next > last || next === BigInt(cap)).toBe(true);
        expect(next).toBeLessThanOrEqual(cap);
        last = next;
      }
      expect(last).toBe(BigInt(cap));
    }),
    { seed: seedOr(1), numRuns: 1000 },
  );
});

test('a proven price holds for 30 seconds, then halves as often until nothing is left', () => {
  const after = (ms) => fadedPrice({ microLamports: 64_000, at: 5000 }, 5000 + ms);
  expect([0, 29_999, 30_000, 60_000, 3_600_000, 1e12].map(after)).toEqual([
    64_000, 64_000, 32_000, 16_000, 0, 0,
  ]);
});

test('a clock that steps back does not raise a proven price', () => {
  expect(fadedPrice({ microLamports: 64_000, at: 5000 }, 4999)).toBe(64_000);
});
