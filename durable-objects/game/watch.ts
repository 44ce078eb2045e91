/** When a game reads its account, to learn of bids made straight on the chain and of its deadline. */
import { HOUR_MS } from '../../schema/limits.ts';
import { sleep, within } from '../../schema/time.ts';
import { AGAIN, type Handler } from '../core/jobs/job-object.ts';
import type { GameContext } from './context.ts';

export const WATCH = 'watch';

const LAST_MINUTE_MS = 60_000;
const LAST_MINUTE_POLL_MS = 500;
/** A short round is in its last minute from its first bid. Waiting for that costs a stranger nothing, so it has a limit. */
const SHORT_ROUND_WAIT_MS = 120_000;
/** Once our clock says that the deadline has come. */
const DEADLINE_POLL_MS = 150;
/** A read that hangs is not waited for. */
const READ_WAIT_MS = 1000;

/** When to read next, or undefined if the cron handler alone watches: the game has gone long without a first bid. */
export function nextWatchAt({ broker, follower, store }: GameContext): number | undefined {
  const { createdAt, roundDurationSec, totalBids } = store.game;
  const { deadlineAt, syncedAt } = follower;
  const waitedMs = totalBids === 0 ? (broker.chain.nowSec - createdAt) * 1000 : undefined;
  if (waitedMs !== undefined && waitedMs > HOUR_MS) return undefined;
  const mayStartItsLastMinute =
    waitedMs !== undefined && waitedMs < SHORT_ROUND_WAIT_MS && roundDurationSec * 1000 <= LAST_MINUTE_MS;
  if (mayStartItsLastMinute) return syncedAt + LAST_MINUTE_POLL_MS;
  return Math.min(
    syncedAt + broker.settings.WATCH_INTERVAL_SEC * 1000,
    Math.max(deadlineAt - LAST_MINUTE_MS, syncedAt + LAST_MINUTE_POLL_MS),
    Math.max(deadlineAt, syncedAt + DEADLINE_POLL_MS),
  );
}

/** While reads are close together it stays running, which spares a row and an alarm for each. */
export function watchHandler(context: GameContext): Handler {
  const { follower, store } = context;
  const waitMs = (): number => (nextWatchAt(context) ?? Number.POSITIVE_INFINITY) - Date.now();
  return {
    async run() {
      if (waitMs() <= 0) await within(READ_WAIT_MS, follower.refresh());
      if (store.isOver || follower.isExpired || waitMs() > LAST_MINUTE_POLL_MS) return undefined;
      await sleep(Math.max(waitMs(), 1));
      return AGAIN;
    },
  };
}
