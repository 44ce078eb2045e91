import type { Broker } from '../core/broker.ts';
import { type Remote, remote } from '../core/remote.ts';

/** What an isolate has counted since it last reported. */
export type Batch = {
  id: string;
  /** By the counter's name: its kind, then its labels, with spaces between. */
  counts: Map<string, number>;
  sessions: Map<string, { firstAt: number; lastAt: number; ended: boolean }>;
};

/** The upper bounds of the histogram of confirmation times. */
export const CONFIRMATION_BOUNDS_MS = [
  100,
  250,
  500,
  1000,
  2000,
  4000,
  8000,
  16_000,
  32_000,
  Number.POSITIVE_INFINITY,
];

export type Figures = {
  /** `outcome` is `ok` or the reason of a failure. */
  calls: { operation: string; surface: string; outcome: string; count: number }[];
  /** Each bucket counts the transactions that took at most `boundMs`. */
  confirmations: { buckets: { boundMs: number; count: number }[]; totalMs: number };
  sessions: { active: number; last_24h: number; lifetime: number; median_duration_sec: number };
  /** When this release first answered. A Worker has no process whose start could be named. */
  releasedAt: number;
};

export interface StatsApi {
  /** A batch that was added before is passed over. */
  add(batches: Batch[]): void;
  figures(): Figures;
}

export function statsObject({ env }: Broker): Remote<StatsApi> {
  return remote(env.STATS, 'main');
}
