/** A bid's arrival: its price before anyone pays, and its place in the queue. */

import { withStanding } from '../../../program/client/standing.ts';
import { type Failure, failure, Refusal } from '../../../schema/errors.ts';
import { MAX_QUEUED_BIDS } from '../../../schema/limits.ts';
import type { Wallet } from '../../money/custody/wallets.ts';
import { checkSpend } from '../../money/spend-reservation.ts';
import { checkSponsor } from '../../money/sponsoring.ts';
import type { BidTerms } from '../client.ts';
import type { GameContext } from '../context.ts';
import { checkReferrer, closedToBids, refreshIfDue, sponsorshipOf } from './checks.ts';
import { readFunds } from './funds.ts';
import { type BidOrder, type Priced, priceBid } from './order.ts';
import { BID_LANE, refuseBid } from './outcome.ts';

/** Judges by the stored state. A count that is still ahead may be right by its turn. */
async function judge(context: GameContext, terms: BidTerms): Promise<Priced | Failure> {
  await refreshIfDue(context);
  const closed = closedToBids(context);
  if (closed) return closed;
  const { game, transferFee } = context.store.record;
  const isAhead = (terms.expectedBidCount ?? 0) > game.totalBids;
  const priced = priceBid(game, transferFee, isAhead ? { ...terms, expectedBidCount: undefined } : terms);
  return 'reason' in priced ? priced : ((await checkReferrer(context, terms.referrer)) ?? priced);
}

/** What the bid would send now. Refuses one that cannot succeed, before anyone is asked to pay for it. */
export async function quoteBid(
  context: GameContext,
  id: string,
  terms: BidTerms,
  wallet?: Wallet,
): Promise<bigint> {
  const { broker, follower, jobs, store } = context;
  const refuse = (cause: Failure): Refusal => Refusal.of(withStanding(cause, store.game));
  const priced = await judge(context, terms);
  if ('reason' in priced) throw refuse(priced);
  const isOutOfReach = (): boolean =>
    (terms.expectedBidCount ?? 0) > store.game.totalBids + jobs.count(BID_LANE) + 1;
  if (isOutOfReach()) await follower.refresh();
  if (isOutOfReach()) throw refuse(failure('bid_count_mismatch'));

  const { sentRaw } = priced;
  if (!wallet) {
    await checkSponsor(broker, await sponsorshipOf(context, id, {}));
    return sentRaw;
  }
  const [overLimit, shortfall] = await Promise.all([
    checkSpend(broker, wallet.id, { id, token: store.game.token, amountRaw: sentRaw }),
    readFunds(context, [wallet.address]),
  ]);
  // The fee may come from another wallet, or another chain.
  const refusal = overLimit ?? shortfall(wallet.address, sentRaw, 0n);
  if (refusal) throw refuse(refusal);
  return sentRaw;
}

/** Queues the bid or records its refusal, unless its operation is known. */
export async function acceptBid(context: GameContext, id: string, order: BidOrder): Promise<void> {
  const { jobs } = context;
  if (jobs.state(id)) return;
  const judged = await judge(context, order);
  if (jobs.state(id)) return;
  const verdict = jobs.count(BID_LANE) >= MAX_QUEUED_BIDS ? failure('queue_full') : judged;
  if ('reason' in verdict) refuseBid(context, id, order, verdict);
  else jobs.add({ id, kind: 'bid', lane: BID_LANE, input: order });
}
