import { setTimeout as sleep } from 'node:timers/promises';

type Falsy = false | 0 | 0n | '' | null | undefined;

/** Polls until `check` returns something truthy, and returns it. A throw, such as a failed `expect`, means not yet. */
export async function until<Value>(
  check: () => Value | Promise<Value>,
  { timeoutMs = 45_000, everyMs = 50 } = {},
): Promise<Exclude<Value, Falsy>> {
  const timedOut = new Error(`Still not true after ${timeoutMs} ms: ${check}`);
  const deadline = Date.now() + timeoutMs;
  do {
    try {
      const value = await check();
      if (value) return value as Exclude<Value, Falsy>;
    } catch (error) {
      timedOut.cause = error;
    }
    await sleep(everyMs);
  } while (Date.now() < deadline);
  throw timedOut;
}
