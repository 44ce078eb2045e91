import { expect, test, vi } from 'vitest';
import { SpendingCaps } from '../../../durable-objects/agent/spending-caps.ts';
import { DAY_MS, HOUR_MS } from '../../../schema/limits.ts';
import { sqliteStorage } from '../../harness/sqlite-storage.ts';
import { useStoppedClock } from '../../harness/stopped-clock.ts';

vi.mock('cloudflare:workers', () => ({ DurableObject: class {} }));
const pass = useStoppedClock();

function cappedAt1000() {
  const caps = new SpendingCaps(sqliteStorage());
  caps.change('gold', { dailyRaw: 1000n });
  const spend = (id, amountRaw, mint = 'gold') =>
    caps.reserve({ id, mint, amountRaw }).failure?.reason ?? 'allowed';
  return { caps, spend, spent: () => caps.view('gold').spent_today_raw };
}

test('a bid counts against the daily cap for 24 hours, and no longer', () => {
  const { spend, spent } = cappedAt1000();
  expect(spend('early', 600n)).toBe('allowed');
  pass(23 * HOUR_MS);
  expect(spend('late', 400n)).toBe('allowed');
  pass(DAY_MS - 23 * HOUR_MS - 1);
  expect([spend('over', 1n), spent()]).toEqual(['spend_limit', '1000']);
  pass(1);
  expect([spend('over', 601n), spend('next', 600n), spent()]).toEqual(['spend_limit', 'allowed', '1000']);
});

test('each asset has its own cap and its own count', () => {
  const { spend, spent } = cappedAt1000();
  expect([spend('a', 5000n, 'sol'), spend('b', 1000n), spent()]).toEqual(['allowed', 'allowed', '1000']);
});

test('a bid that is priced again counts once, at its new price', () => {
  const { spend, spent } = cappedAt1000();
  expect([spend('a', 600n), spend('a', 900n), spent()]).toEqual(['allowed', 'allowed', '900']);
});

test('a lost bid frees its own amount and no other', () => {
  const { caps, spend, spent } = cappedAt1000();
  spend('landed', 600n);
  spend('lost', 300n);
  caps.release('lost');
  expect(spent()).toBe('600');
});
