import { afterEach, beforeEach, vi } from 'vitest';

/** Stops `Date` in each test of the file, and returns a function that moves it on. The Worker's clock is not touched. */
export function useStoppedClock(): (ms: number) => void {
  beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'] }));
  afterEach(() => void vi.useRealTimers());
  return (ms) => void vi.setSystemTime(Date.now() + ms);
}
