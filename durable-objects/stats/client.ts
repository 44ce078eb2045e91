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
