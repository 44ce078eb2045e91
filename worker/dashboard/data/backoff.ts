/** Jitter keeps every open page from returning at once after a restart. */
export function backoffMs(failures: number): number {
  return Math.min(400 * 2 ** failures, 8000) * (0.75 + Math.random() / 2);
}
