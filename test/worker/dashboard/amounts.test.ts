import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  exactAmount,
  parseAmount,
  plainAmount,
  readableAmount,
} from '../../../worker/dashboard/format/amounts.ts';
import { seedOr } from '../../harness/seed.ts';

const U64_MAX = 2n ** 64n - 1n;

test.each([
  [0n, 9, '0'],
  [1n, 9, '0.000000001'],
  [14_000_000n, 9, '0.014'],
  [3_066_133_334n, 9, '3.0661'],
  [-1_234_569_000_000n, 9, '−1,234.56'],
  [999_999_999_999n, 6, '999,999.99'],
  [U64_MAX, 9, '18.44B'],
  [7n, 0, '7'],
])('%s raw with %s decimals reads as %s', (raw, decimals, text) => {
  expect(readableAmount(raw, decimals)).toBe(text);
});

test('a minimum is rounded up, so that bidding what is shown is enough', () => {
  expect(readableAmount(61_000_000_001n, 9, 'up')).toBe('61.01');
  expect(readableAmount(61_000_000_000n, 9, 'up')).toBe('61');
  expect(readableAmount(999_999_999_999n, 6, 'up')).toBe('1M');
});

test('the exact amount keeps digits that a float would lose', () => {
  expect(exactAmount(U64_MAX, 9)).toBe('18,446,744,073.709551615');
});

test('any amount put into a field is read back to the unit', () => {
  fc.assert(
    fc.property(fc.bigInt(1n, U64_MAX), fc.integer({ min: 0, max: 18 }), (raw, decimals) => {
      expect(parseAmount(plainAmount(raw, decimals), decimals)).toBe(raw);
    }),
    { seed: seedOr(1) },
  );
});

test.each([
  ['', 'in digits'],
  ['.', 'in digits'],
  ['1,000', 'in digits'],
  ['1e9', 'in digits'],
  ['-1', 'in digits'],
  ['0.0', 'more than zero'],
  ['0.0000000001', '9 decimal places'],
  ['18446744073.709551616', 'more than the chain can count'],
])('"%s" is refused', (text, why) => {
  expect(() => parseAmount(text, 9)).toThrow(why);
});
