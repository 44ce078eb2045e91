import { expect, test, vi } from 'vitest';
import { Nonces } from '../../../durable-objects/core/signed-nonces.ts';
import { sqliteStorage } from '../../harness/sqlite-storage.ts';
import { useStoppedClock } from '../../harness/stopped-clock.ts';

vi.mock('cloudflare:workers', () => ({ DurableObject: class {} }));
const pass = useStoppedClock();
const LIFE_MS = 600_000;

function scene() {
  const nonces = new Nonces(sqliteStorage());
  const expiresAt = Date.now() + LIFE_MS;
  let calls = 0;
  const mandate = (nonce, signer = 'ada') => ({
    wallet: signer,
    signer,
    nonce,
    expiresAt,
    callId: `call-${++calls}`,
  });
  function outcomeOf(call) {
    try {
      return nonces.spend(call, () => 'done');
    } catch (error) {
      if (!error.failure) throw error;
      return error.failure.reason;
    }
  }
  return { nonces, mandate, outcomeOf };
}

test('a payload is a replay until the moment it expires, whatever is signed in between', () => {
  const { mandate, outcomeOf } = scene();
  expect(outcomeOf(mandate('1'))).toBe('done');
  pass(LIFE_MS - 1);
  expect([outcomeOf(mandate('2')), outcomeOf(mandate('1'))]).toEqual(['done', 'nonce_replayed']);
  pass(1);
  expect(outcomeOf(mandate('1'))).toBe('payload_expired');
});

test('a call that the broker repeats gets its first result, and makes its change once', () => {
  const { nonces, mandate } = scene();
  const call = mandate('1');
  let changes = 0;
  expect([nonces.spend(call, () => ++changes), nonces.spend(call, () => ++changes)]).toEqual([1, 1]);
});

test('only the call that took a nonce can give it back', () => {
  const { nonces, mandate, outcomeOf } = scene();
  const first = mandate('1');
  nonces.take(first);
  nonces.giveBack(mandate('1'));
  expect(outcomeOf(mandate('1'))).toBe('nonce_replayed');
  nonces.giveBack(first);
  expect(outcomeOf(mandate('1'))).toBe('done');
});

test("a signer holds at most 1,000 live nonces, and uses up no one else's", () => {
  const { nonces, mandate, outcomeOf } = scene();
  for (let n = 1; n < 1000; n++) nonces.take(mandate(String(n)));
  expect([mandate('1000'), mandate('1001'), mandate('1', 'bob')].map(outcomeOf)).toEqual([
    'done',
    'rate_limited',
    'done',
  ]);
});
