import { expect, test, vi } from 'vitest';
import { DeliveryQueue, MAX_BACKLOG } from '../../../durable-objects/webhook/delivery-queue.ts';
import { DAY_MS, HOUR_MS } from '../../../schema/limits.ts';
import { sqliteStorage } from '../../harness/sqlite-storage.ts';

vi.mock('cloudflare:workers', () => ({ DurableObject: class {} }));

const newQueue = () => new DeliveryQueue(sqliteStorage());

const events = (gameId, ...seqs) => seqs.map((seq) => ({ id: `${gameId}:${seq}`, data: { seq } }));

function drain(queue) {
  const ids = [];
  for (let [head] = queue.heads(1); head; [head] = queue.heads(1)) {
    ids.push(head.id);
    queue.finish(head);
  }
  return ids;
}

test('events that a game hands over twice are queued once, even after they were sent', () => {
  const queue = newQueue();
  queue.add(1, events(1, 2, 3), 0);
  expect(drain(queue)).toEqual(['1:2', '1:3']);
  queue.add(1, events(1, 2, 3, 4), 0);
  expect(drain(queue)).toEqual(['1:4']);
});

test('a failing event holds back its own game only', () => {
  const queue = newQueue();
  queue.add(1, events(1, 2, 3), 0);
  queue.add(2, events(2, 2, 3), 0);
  queue.fail(queue.heads(1)[0], 0);
  expect(drain(queue)).toEqual(['2:2', '2:3', '1:2', '1:3']);
});

test('waits double up to an hour, and an event is given up after a day for the next', () => {
  const queue = newQueue();
  queue.add(1, events(1, 2), 0);
  queue.add(1, events(1, 3), 3 * HOUR_MS);
  const times = [];
  for (let [head] = queue.heads(1); head.id === '1:2'; [head] = queue.heads(1)) {
    times.push(head.dueAt);
    queue.fail(head, head.dueAt);
  }
  expect(times.slice(0, 4)).toEqual([0, 1000, 3000, 7000]);
  expect(times.at(-1) - times.at(-2)).toBe(HOUR_MS);
  expect([times.at(-2) < DAY_MS, times.at(-1) >= DAY_MS]).toEqual([true, true]);
  expect(drain(queue)).toEqual(['1:3']);
});

test('Retry-After sets the wait, up to an hour', () => {
  const queue = newQueue();
  queue.add(1, events(1, 2), 0);
  queue.fail(queue.heads(1)[0], 0, 30_000);
  expect(queue.heads(1)[0].dueAt).toBe(30_000);
  queue.fail(queue.heads(1)[0], 0, 9 * DAY_MS);
  expect(queue.heads(1)[0].dueAt).toBe(HOUR_MS);
});

test('a full backlog drops its oldest events and goes on in order', () => {
  const queue = newQueue();
  const all = events(1, ...Array.from({ length: MAX_BACKLOG + 3 }, (_, index) => index + 1));
  expect(queue.add(1, all, 0)).toBe(3);
  expect(drain(queue)).toEqual(all.slice(3).map(({ id }) => id));
});
