/** How long a confirmation takes, learned from this isolate's latest transactions. */

const SLOT_MS = 400;
/** An outage or a dropped send says nothing about the next transaction. */
const SLOWEST_MS = 1500;
const SAMPLES = 8;

/** For each, how long it was certainly still unconfirmed. */
const unconfirmedMs: number[] = [];

export function notePace(stillUnconfirmedMs: number): void {
  if (unconfirmedMs.push(Math.min(stillUnconfirmedMs, SLOWEST_MS)) > SAMPLES) unconfirmedMs.shift();
}

/** Polling sooner than this after a send would waste calls. */
export function quickestMs(): number {
  return unconfirmedMs.length > 0 ? Math.min(...unconfirmedMs) : 0;
}

/** The usual time, and never less than a slot. One slow sample does not move it. */
export function confirmationMs(): number {
  const sorted = [0, ...unconfirmedMs].sort((a, b) => a - b);
  return Math.max(SLOT_MS, sorted[Math.floor((sorted.length - 1) / 2)] ?? 0);
}
