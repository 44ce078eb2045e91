import { logError } from '../../schema/log.ts';
import { within } from '../../schema/time.ts';

/** One slot: long for a healthy read, and a tenth of the time in which a bid is promised to land. */
const PATIENCE_MS = 400;

/** For a read that a bid is better with, and can do without. Undefined if it fails or is slow. */
export function optional<T>(name: string, reading: Promise<T>): Promise<T | undefined> {
  return within(
    PATIENCE_MS,
    reading.catch((error: unknown) => void logError('optional_read_failed', error, { name })),
  );
}
