/** The chain's time, which decides when a game ends. Neither the device's clock nor the broker's need agree with it. */
import { api } from './api.ts';
import { createStore, useStore } from './store.ts';

/** The reply has whole seconds and spends time in transit, so a smaller gap says nothing. */
const SKEW_TOLERANCE_MS = 2000;
const SYNC_EVERY_MS = 30_000;
const RETRY_MS = 3000;
let skewMs = 0;

const read = (): number => Math.floor((Date.now() + skewMs) / 1000);
const seconds = createStore(read());
setInterval(() => seconds.set(read()), 200);

async function keepInStep(): Promise<void> {
  // While the broker is out of reach, the last known gap stands.
  const clock = await api<{ now: number }>('/v1/clock').catch(() => undefined);
  if (clock) {
    const gapMs = clock.now * 1000 + 500 - Date.now();
    skewMs = Math.abs(gapMs) > SKEW_TOLERANCE_MS ? gapMs : 0;
    seconds.set(read());
  }
  setTimeout(keepInStep, clock ? SYNC_EVERY_MS : RETRY_MS);
}
void keepInStep();

export function useNowSec(): number {
  return useStore(seconds);
}
