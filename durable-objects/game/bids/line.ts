/** Which bids go next. */
import { failure } from '../../../schema/errors.ts';
import type { BidTerms } from '../client.ts';
import type { GameContext } from '../context.ts';
import { type Bid, type QueuedBid, reserving } from './bid.ts';
import { judgeBid } from './checks.ts';
import { refuseBid } from './outcome.ts';

/** Eleven funders and the fee payer are the twelve signatures that a transaction holds. */
const BIDS_PER_BATCH = 11;

/** The bid's terms, with the ceiling that it was granted. */
export function termsOf({ request, state }: Bid<'held' | 'paying' | 'ready' | 'sent'>): BidTerms {
  return { ...request, maxAmountRaw: state.grant.ceilingRaw };
}

/** Whether a waiting bid can still stand. If not it is refused, or sent back for more of its ceiling. */
export function sift(context: GameContext, bid: Bid<'held' | 'ready' | 'sent'>): boolean {
  if (bid.state.is === 'sent') return true;
  const priced = judgeBid(context, bid.request);
  if ('reason' in priced) refuseBid(context, bid, priced);
  else if (priced.sentRaw > bid.state.grant.ceilingRaw) context.bids.move(bid, reserving(bid.state.grant));
  else return true;
  return false;
}

/** Ready bids that expect a number which all the bids ahead of them could not bring about. */
function earlyCounts({ bids, store }: GameContext): QueuedBid[] {
  const reserving = bids.in('reserving');
  let reachable = store.game.totalBids;
  return bids.queue().filter(({ position, request, state }) => {
    const ahead = reserving.filter((other) => other.position < position).length;
    const isEarly = state.is === 'ready' && (request.expectedBidCount ?? 0) > reachable + ahead + 1;
    if (!isEarly) reachable++;
    return isEarly;
  });
}

/** Such a bid stands only if the chain is ahead of the store, which one read shows for them all. */
export async function refuseEarlyCounts(context: GameContext): Promise<void> {
  if (earlyCounts(context).length === 0 || !(await context.follower.glance())) return;
  for (const bid of earlyCounts(context)) refuseBid(context, bid, failure('bid_count_mismatch'));
}

/** The front of the line: as many bids as a batch could hold, and none from behind a place that is being held. */
export function frontOfLine(
  context: GameContext,
  isLeftOut: (bid: QueuedBid) => boolean = () => false,
): QueuedBid[] {
  const { bids, hindsight } = context;
  const front: QueuedBid[] = [];
  for (const bid of bids.queue()) {
    if (front.length === BIDS_PER_BATCH) break;
    if (!isLeftOut(bid) && sift(context, bid)) front.push(bid);
  }
  const heldAt = bids.heldPlace()?.position ?? Number.POSITIVE_INFINITY;
  const free = front.filter(({ position, state }) => position < heldAt || state.is === 'sent');
  const firstAlone = free.findIndex(({ id }) => hindsight.tries(id).isAlone);
  return firstAlone === -1 ? free : free.slice(0, Math.max(1, firstAlone));
}
