import { expect, test, vi } from 'vitest';
import { IdempotencyKeys } from '../../../durable-objects/agent/idempotency-keys.ts';
import { DAY_MS } from '../../../schema/limits.ts';
import { sqliteStorage } from '../../harness/sqlite-storage.ts';
import { useStoppedClock } from '../../harness/stopped-clock.ts';

vi.mock('cloudflare:workers', () => ({ DurableObject: class {} }));
const pass = useStoppedClock();
const request = { key: 'k', fingerprint: 'f' };

test('a key leads to its first operation for seven days', () => {
  const keys = new IdempotencyKeys(sqliteStorage());
  keys.bind(request, 'first');
  pass(7 * DAY_MS - 1);
  expect(keys.bind(request, 'second')).toBe('first');
  pass(1);
  expect(keys.bind(request, 'third')).toBe('third');
});

test('two retries of one failed operation share one new operation', () => {
  const keys = new IdempotencyKeys(sqliteStorage());
  keys.bind(request, 'failed');
  expect([keys.bind(request, 'a', 'failed'), keys.bind(request, 'b', 'failed')]).toEqual(['a', 'a']);
});

test('a key is kept past its time for as long as its operation is', () => {
  let isKnown = true;
  const keys = new IdempotencyKeys(sqliteStorage(), () => isKnown);
  const held = { key: 'held', fingerprint: 'a withdrawal' };
  keys.bind(held, 'op');
  pass(30 * 86_400_000);
  expect(keys.find(held)).toBe('op');
  isKnown = false;
  expect(keys.find(held)).toBeUndefined();
});
