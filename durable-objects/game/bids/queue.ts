/**
 * Takes a game's bids in order. Each turn either settles the payment of the first bid, or sends as many of the
 * first bids as one transaction holds.
 */

import { AGAIN, type Handler } from '../../core/jobs/job-object.ts';
import type { Plan } from '../../core/sending/sender.ts';
import { SigningRefusal } from '../../money/custody/wallets.ts';
import type { GameContext } from '../context.ts';
import { closedToBids, refreshIfDue, reserveBid } from './checks.ts';
import { afterBid, type BidOrder, priceBid } from './order.ts';
import { BID_LANE, finishBids, refuseBid } from './outcome.ts';
import { settleFirst } from './payment.ts';
import { afterRejection, blame } from './recovery.ts';
import { type BidNote, planBids, type Turn } from './transaction.ts';

/** Ten bids, their fees and their inner calls stay within a transaction's 64 instructions and 12 signatures. */
const BIDS_PER_TRANSACTION = 10;
const LOOKAHEAD = 3 * BIDS_PER_TRANSACTION;
/** This close to the deadline, a bid pays more for block space. */
const URGENT_MS = 15_000;

/** The first bids that stand if each lands after the one before. Refuses those at the front that do not. */
function nextTurns(context: GameContext): Turn[] {
  const { transferFee } = context.store.record;
  const closed = closedToBids(context);
  const turns: Turn[] = [];
  let { game } = context.store;
  for (const { id, input: order } of context.jobs.inLane<BidOrder>(BID_LANE, LOOKAHEAD)) {
    const isFull =
      turns.length === BIDS_PER_TRANSACTION || (turns.length > 0 && (order.alone || turns[0]?.order.alone));
    if (isFull || order.payment?.terms) break;
    const priced = closed ?? priceBid(game, transferFee, order);
    if (!('reason' in priced)) {
      turns.push({ ...priced, id, order });
      game = afterBid(game, priced);
    } else if (turns.length === 0) {
      refuseBid(context, id, order, priced);
    } else if (priced.reason !== 'below_minimum') {
      // It may stand after the next bid, which must then not pass it. One that is too low stays too low.
      break;
    }
  }
  return turns;
}

/** Reserves each bid against its agent's limits, and returns the bids ahead of the first that is over one. */
async function withinLimits(context: GameContext, turns: Turn[]): Promise<Turn[]> {
  const refusals = await Promise.all(
    turns.map(({ id, order, sentRaw }) => reserveBid(context, id, order, sentRaw)),
  );
  for (const [index, { id, order, sentRaw }] of turns.entries()) {
    const refusal = refusals[index];
    // Otherwise it may be over only because of bids ahead of it, which may yet fail.
    const isOwnDoing =
      sentRaw === order.amountRaw &&
      !turns.some((other, at) => !refusals[at] && other.order.bidder === order.bidder);
    if (refusal && (index === 0 || isOwnDoing)) refuseBid(context, id, order, refusal);
  }
  return turns.slice(0, [...refusals, true].findIndex(Boolean));
}

async function plan(context: GameContext, microLamports: bigint): Promise<Plan<BidNote> | undefined> {
  const turns = await withinLimits(context, nextTurns(context));
  return turns.length > 0 ? planBids(context.broker, context.store.game, turns, microLamports) : undefined;
}

async function sendBids(context: GameContext): Promise<void> {
  const { follower, sender, store } = context;
  const options = { contended: [store.game.address], urgent: follower.deadlineAt - Date.now() < URGENT_MS };
  const sent = await sender.attempt(BID_LANE, (microLamports) => plan(context, microLamports), options);
  if (sent?.landed) finishBids(context, sent, await follower.absorb(sent.transaction));
  else if (sent) await afterRejection(context, sent);
}

export function bidHandler(context: GameContext): Handler<BidOrder> {
  const { follower, jobs, sender, store } = context;
  return {
    persistent: true,
    async run(first) {
      const { expectedBidCount = 0, settling, payment } = first.input;
      try {
        if (!sender.has(BID_LANE) && !settling) {
          await (expectedBidCount > store.game.totalBids + 1 ? follower.refresh() : refreshIfDue(context));
        }
        await (payment?.terms && !sender.has(BID_LANE) ? settleFirst(context, first) : sendBids(context));
      } catch (error) {
        if (sender.has(BID_LANE) || jobs.get<BidOrder>(first.id)?.input.settling) throw error;
        const waiting = jobs.inLane<BidOrder>(BID_LANE, LOOKAHEAD);
        const culprit = waiting.find(({ id, input }) =>
          error instanceof SigningRefusal ? input.bidder === error.wallet : id === first.id,
        );
        if (culprit) blame(context, culprit, error);
      }
      return AGAIN;
    },
  };
}
