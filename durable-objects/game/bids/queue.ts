/** The states `ready` and `sent`. One transaction's worth of a game's bids is in flight at a time. */
import { failure } from '../../../schema/errors.ts';
import { AGAIN, type Handler } from '../../core/jobs/job-object.ts';
import { SigningRefusal } from '../../money/custody/wallets.ts';
import type { GameContext } from '../context.ts';
import { BATCH, BatchFlight } from './batch-flight.ts';
import type { QueuedBid } from './bid.ts';
import { refreshIfDue } from './checks.ts';
import { frontOfLine } from './line.ts';
import { COUNTED_BIDS, sendOneAtATime } from './one-at-a-time.ts';
import { blame, refuseBid } from './outcome.ts';

const RECHECK_MS = 100;

function isInFlight({ sender }: GameContext): boolean {
  return sender.has(BATCH) || sender.has(COUNTED_BIDS);
}

/** With nothing ahead of it, a bid that expects a later number stands only if the chain is ahead of the store. */
async function refuseEarlyCounts(context: GameContext): Promise<void> {
  const { bids, follower, store } = context;
  const isEarly = ({ request }: QueuedBid): boolean =>
    (request.expectedBidCount ?? 0) > store.game.totalBids + 1;
  const isNext = ({ position }: QueuedBid): boolean =>
    position < (bids.heldPlace()?.position ?? Number.POSITIVE_INFINITY);
  if (!bids.queue(1).some((bid) => isEarly(bid) && isNext(bid)) || !(await follower.glance())) return;
  for (const bid of bids.queue()) {
    if (!isEarly(bid) || !isNext(bid)) break;
    refuseBid(context, bid, failure('bid_count_mismatch'));
  }
}

async function takeTurn(context: GameContext): Promise<void> {
  const { bids, hindsight, sender } = context;
  if (sender.has(COUNTED_BIDS)) return sendOneAtATime(context, undefined);
  if (sender.has(BATCH)) return new BatchFlight(context).run([]);
  await refreshIfDue(context);
  await refuseEarlyCounts(context);
  // A crash or an error can come between a bid's move to `sent` and its transaction being stored or forgotten.
  for (const bid of bids.queue(1)) if (bid.state.is === 'sent') bids.move(bid, { ...bid.state, is: 'ready' });
  const line = frontOfLine(context);
  if (line.length > 0)
    await (hindsight.takesBatches ? new BatchFlight(context).run(line) : sendOneAtATime(context, line[0]));
  else if (bids.count('ready') > 0) await bids.changed.next(RECHECK_MS);
}

export function queueHandler(context: GameContext): Handler {
  return {
    persistent: true,
    keepsOrder: true,
    async run({ id: firstId }) {
      try {
        await takeTurn(context);
      } catch (error) {
        if (isInFlight(context)) throw error;
        const culprit = context.bids
          .queue()
          .find(({ id, request }) =>
            error instanceof SigningRefusal ? request.bidder === error.wallet : id === firstId,
          );
        if (culprit) blame(context, culprit, error);
      }
      return AGAIN;
    },
  };
}
