import { afterAll, expect, test, vi } from 'vitest';
import {
  readFigures,
  recordCall,
  recordConfirmation,
  recordSession,
} from '../../../durable-objects/core/recorder.ts';
import { StatsObject } from '../../../durable-objects/stats/stats-object.ts';
import { DAY_MS } from '../../../schema/limits.ts';
import { sqliteStorage } from '../../harness/sqlite-storage.ts';

vi.mock('cloudflare:workers', () => ({
  waitUntil: () => {},
  DurableObject: class {
    constructor(ctx) {
      this.ctx = ctx;
    }
  },
}));
vi.mock('../../../durable-objects/core/broker.ts', () => ({ brokerOf: () => ({}) }));
vi.useFakeTimers();
afterAll(() => vi.useRealTimers());

const stats = new StatsObject({ storage: sqliteStorage() }, {});
const invoke = vi.fn((method, args) => stats.invoke(method, args));
const broker = { env: { STATS: { getByName: () => ({ invoke }) } } };
const countOf = ({ calls }, name) => calls.find(({ operation }) => operation === name)?.count;

test('a thousand calls in a second make one report', async () => {
  for (let call = 0; call < 1000; call++) recordCall(broker, { operation: 'busy', surface: 'rest' });
  expect(invoke).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(5000);
  expect(invoke).toHaveBeenCalledTimes(1);
  expect(countOf(stats.figures(), 'busy')).toBe(1000);
});

test.each([
  ['arrived', true],
  ['never arrived', false],
])('a report that failed and %s counts once', async (operation, arrives) => {
  invoke.mockImplementationOnce(async (method, args) => {
    if (arrives) await stats.invoke(method, args);
    throw new Error('The connection was lost');
  });
  const call = { operation: operation.replace(' ', '_'), surface: 'mcp' };
  recordCall(broker, call);
  await expect(readFigures(broker)).rejects.toThrow('lost');
  recordCall(broker, call);
  expect(countOf(await readFigures(broker), call.operation)).toBe(2);
});

test('confirmation times fill cumulative buckets', async () => {
  for (const tookMs of [100, 101, 90_000]) recordConfirmation(broker, tookMs);
  const { buckets, totalMs } = (await readFigures(broker)).confirmations;
  expect(buckets.map(({ count }) => count)).toEqual([1, 2, 2, 2, 2, 2, 2, 2, 2, 3]);
  expect(totalMs).toBe(90_201);
});

test('a session stops being active when it ends or falls quiet, and leaves the day after a day', async () => {
  for (const id of ['ended', 'kept', 'left']) recordSession(broker, id);
  await vi.advanceTimersByTimeAsync(40_000);
  recordSession(broker, 'ended', true);
  await vi.advanceTimersByTimeAsync(280_000);
  recordSession(broker, 'kept');
  expect((await readFigures(broker)).sessions).toEqual({
    active: 1,
    last_24h: 3,
    lifetime: 3,
    median_duration_sec: 40,
  });
  await vi.advanceTimersByTimeAsync(DAY_MS);
  expect((await readFigures(broker)).sessions).toEqual({
    active: 0,
    last_24h: 0,
    lifetime: 3,
    median_duration_sec: 0,
  });
});
