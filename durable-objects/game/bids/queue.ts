/** The states `ready` and `sent`. One transaction's worth of a game's bids is in flight at a time. */

import { AGAIN, type Handler } from '../../core/jobs/job-object.ts';
import { SigningRefusal } from '../../money/custody/wallets.ts';
import type { GameContext } from '../context.ts';
import { BATCH, BatchFlight } from './batch-flight.ts';
import { refreshIfDue } from './checks.ts';
import { frontOfLine, refuseEarlyCounts } from './line.ts';
import { COUNTED_BIDS, sendOneAtATime } from './one-at-a-time.ts';
import { blame } from './outcome.ts';

const RECHECK_MS = 100;

function isInFlight({ sender }: GameContext): boolean {
  return sender.has(BATCH) || sender.has(COUNTED_BIDS);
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
