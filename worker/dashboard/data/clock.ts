import { createStore, useStore } from './store.ts';

/** A Date header has whole seconds and spends time in transit, so a smaller gap says nothing. */
const SKEW_TOLERANCE_MS = 3000;
let skewMs = 0;

const read = (): number => Math.floor((Date.now() + skewMs) / 1000);
const seconds = createStore(read());
setInterval(() => seconds.set(read()), 200);

/** Keeps countdowns right on a device whose own clock is wrong. */
export function learnServerTime(dateHeader: string | null): void {
  const gapMs = Date.parse(dateHeader ?? '') + 500 - Date.now();
  if (!Number.isNaN(gapMs)) skewMs = Math.abs(gapMs) > SKEW_TOLERANCE_MS ? gapMs : 0;
}

export function useNowSec(): number {
  return useStore(seconds);
}
