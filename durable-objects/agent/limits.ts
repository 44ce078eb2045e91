/** When a change to an agent's limits takes effect. */

import { DAY_MS } from '../../schema/limits.ts';
import type { Caps } from './client.ts';

export type Limits = Caps & { pending: (Caps & { effectiveAt: number }) | null };

export const NO_LIMITS: Limits = { maxBidRaw: null, dailyRaw: null, pending: null };

/** Long enough for an owner to notice a runaway agent before a looser limit lets it spend. */
const LOOSENING_DELAY_MS = DAY_MS;
const FIELDS = ['maxBidRaw', 'dailyRaw'] as const;

function isLooser(next: bigint | null, than: bigint | null): boolean {
  return than !== null && (next === null || next > than);
}

export function limitsAt(limits: Limits, now: number): Limits {
  const { pending } = limits;
  return pending && pending.effectiveAt <= now
    ? { maxBidRaw: pending.maxBidRaw, dailyRaw: pending.dailyRaw, pending: null }
    : limits;
}

/** A field that is left out stays as it is. Loosening past what is already waiting starts the wait again. */
export function changeLimits(stored: Limits, change: Partial<Caps>, now: number): Limits {
  const { pending, ...current } = limitsAt(stored, now);
  const waiting = pending ?? current;
  const target = { maxBidRaw: waiting.maxBidRaw, dailyRaw: waiting.dailyRaw };
  for (const field of FIELDS) {
    const wanted = change[field];
    if (wanted === undefined) continue;
    target[field] = wanted;
    if (!isLooser(wanted, current[field])) current[field] = wanted;
  }
  if (FIELDS.every((field) => target[field] === current[field])) return { ...current, pending: null };
  const keepsItsPlace = pending && !FIELDS.some((field) => isLooser(target[field], pending[field]));
  return {
    ...current,
    pending: { ...target, effectiveAt: keepsItsPlace ? pending.effectiveAt : now + LOOSENING_DELAY_MS },
  };
}
