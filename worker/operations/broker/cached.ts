import type { Broker } from '../../../durable-objects/core/broker.ts';

const COST_FACTOR = 20;
const LONGEST_MS = 60_000;

/**
 * Keeps a value twenty times as long as it took to read. A figure is then fresh while it is cheap, and as the
 * ledger grows, callers of a public route cannot keep D1 busy with it.
 */
export function cached<T>(
  read: (broker: Broker) => Promise<T>,
  atLeastMs = 0,
): (broker: Broker) => Promise<T> {
  let kept: { value: T; until: number } | undefined;
  return async (broker) => {
    const startedAt = Date.now();
    if (kept && startedAt < kept.until) return kept.value;
    // While one caller reads, the others get the old value.
    if (kept) kept.until = startedAt + LONGEST_MS;
    try {
      const value = await read(broker);
      const keepMs = Math.min(Math.max((Date.now() - startedAt) * COST_FACTOR, atLeastMs), LONGEST_MS);
      kept = { value, until: Date.now() + keepMs };
      return value;
    } catch (error) {
      kept = undefined;
      throw error;
    }
  };
}
