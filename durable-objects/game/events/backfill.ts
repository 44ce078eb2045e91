/** The chore that runs while the log lacks events. Nothing but the log's readers waits for it. */
import { Refusal } from '../../../schema/errors.ts';
import { logError } from '../../../schema/log.ts';
import { AGAIN, type Handler } from '../../core/jobs/job-object.ts';
import type { GameContext } from '../context.ts';
import { fallBack, recountHolders } from './fall-back.ts';
import type { Wait } from './leads.ts';
import { Search } from './search.ts';

/** How long events are searched for, by the chain's clock. A node that fails may still have them, and gets longer. */
const PATIENCE_SEC = { answered: 30 * 60, unanswered: 2 * 60 * 60 };
/** A healthy node's history trails for a moment too. That is not worth a read of the clock and a stored wait. */
const QUICK_TRIES = 2;

function openWait({ follower, log }: GameContext): Wait | undefined {
  const { wait } = follower.leads;
  const isOver = !wait || (log.end.seq >= wait.game.seq && (!wait.hadEnded || log.end.closed));
  return isOver ? undefined : wait;
}

/** Says whether the log has moved, or another search would go further. */
async function catchUp(context: GameContext, attempts: number): Promise<boolean> {
  const { broker, follower, log, store } = context;
  const { game, slot, ending } = store.record;
  const fromSeq = log.end.seq;
  // Read before the search, so that a search that failed in an outage is never the last.
  const clock = attempts >= QUICK_TRIES ? (await broker.chain.accountsAndClock([])).clock : undefined;
  const search = new Search(context);
  await search.run();
  if (search.hasArrived || search.wasCutShort || log.end.seq > fromSeq) return true;
  if (!clock) return false;

  const wait = openWait(context);
  if (!wait) follower.leads.startWait({ game, slot, hadEnded: ending !== null, sinceSec: clock.timeSec });
  const patienceSec = search.wasAnswered ? PATIENCE_SEC.answered : PATIENCE_SEC.unanswered;
  if (!wait || clock.timeSec - wait.sinceSec < patienceSec) return false;
  fallBack(context, wait);
  return true;
}

export function backfillHandler(context: GameContext): Handler {
  const { follower, log, store } = context;
  return {
    async run({ attempts }) {
      if (follower.isLogBehind && !(await catchUp(context, attempts)))
        throw new Refusal('rpc', `No node has event ${log.end.seq + 1} of game ${store.game.gameId} yet.`);
      if (follower.isLogBehind) return AGAIN;
      if (log.end.needsRecount && !store.record.ending)
        await recountHolders(context).catch((error: unknown) => logError('recount_failed', error));
      return undefined;
    },
  };
}
