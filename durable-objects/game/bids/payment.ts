/** The states `held` and `paying`: x402 payments settle beside the queue, many at once. */
import { failure } from '../../../schema/errors.ts';
import { AGAIN, type Handler } from '../../core/jobs/job-object.ts';
import { confirmationMs } from '../../core/sending/pace.ts';
import { paymentFee, returnFeeIfExpired } from '../../money/payments/network-fees.ts';
import { type Payment, paid } from '../../money/payments/payment.ts';
import { settlementId, settlePayment } from '../../money/payments/settle.ts';
import { sponsor } from '../../money/sponsoring.ts';
import type { GameContext } from '../context.ts';
import { type Bid, type BidJob, bidOf } from './bid.ts';
import { ownWalletCosts } from './checks.ts';
import { sift, termsOf } from './line.ts';
import { blame, refuseBid } from './outcome.ts';
import { afterBids, priceBid } from './pricing.ts';

/** In confirmations: how long a payment on its way counts as a bid that is ahead. */
const PAYMENT_COUNTS_FOR = 2;
/** In confirmations: past this a bid heeds only bids that are sure or came first, so a stream of others cannot hold it. */
const LONGEST_HOLD = 3.5;
const RECHECK_MS = 100;

/** The held bids whose payments should go now. Refuses those that can never stand. */
function clearedToPay(context: GameContext): Bid<'held'>[] {
  const { bids, store } = context;
  const { transferFee } = store.record;
  const ageOf = ({ state }: Bid<'held' | 'paying'>): number => (Date.now() - state.since) / confirmationMs();
  const queue = bids.queue();
  const onTheirWay = bids.in('paying').filter((bid) => ageOf(bid) < PAYMENT_COUNTS_FOR);
  const after = (ahead: Bid<'ready' | 'sent' | 'paying'>[]) =>
    afterBids(store.game, transferFee, ahead.map(termsOf));
  let afterAll = after([...queue, ...onTheirWay]);
  const cleared: Bid<'held'>[] = [];
  for (const bid of bids.in('held').filter((each) => sift(context, each))) {
    const isSure = ({ request, createdAt }: Bid): boolean => !request.wallet || createdAt <= bid.createdAt;
    const stands = (game: typeof afterAll): boolean =>
      !('reason' in priceBid(game, transferFee, termsOf(bid)));
    const isOverdue = ageOf(bid) >= LONGEST_HOLD;
    if (stands(afterAll) || (isOverdue && stands(after(queue.filter(isSure))))) {
      cleared.push(bid);
      afterAll = afterBids(afterAll, transferFee, [termsOf(bid)]);
    } else if (isOverdue && !queue.some(isSure)) {
      // Nothing is left to wait for, so the count that it expects will not come.
      refuseBid(context, bid, failure('bid_count_mismatch'));
    }
  }
  return cleared;
}

export function heldHandler(context: GameContext): Handler {
  const { bids, follower } = context;
  return {
    persistent: true,
    async run() {
      if (clearedToPay(context).length === 0) {
        if (bids.count('held') > 0) await bids.changed.next(RECHECK_MS);
        return AGAIN;
      }
      // What is settled next has to be refunded if the chain has moved on.
      await follower.glance();
      for (const bid of clearedToPay(context))
        bids.move(bid, { is: 'paying', since: Date.now(), isOffered: false, grant: bid.state.grant });
      return AGAIN;
    },
  };
}

async function pay(context: GameContext, bid: Bid<'paying'>): Promise<void> {
  const { bids, broker, sender, storage } = context;
  const { id, request, state } = bid;
  const payment = request.payment as Payment;
  const fee = paymentFee(id, payment, request.bidder);
  if (!state.isOffered) {
    try {
      await sponsor(
        broker,
        fee,
        ...(request.wallet ? [] : await ownWalletCosts(context, id, request.bidder)),
      );
    } catch (error) {
      return blame(context, bid, error);
    }
    bids.move(bid, { ...state, isOffered: true });
  }
  const settlement = await settlePayment(context, id, payment, state.isOffered);
  returnFeeIfExpired(context, fee, settlement);
  if (settlement.status !== 'paid')
    return refuseBid(context, bid, settlement.failure, settlement.status === 'unknown');
  storage.transactionSync(() => {
    bids.move(
      { ...bid, request: { ...request, payment: paid(payment, settlement.tx) } },
      { is: 'ready', grant: state.grant },
    );
    sender.forget(settlementId(id));
  });
}

export function payingHandler(context: GameContext): Handler<BidJob<'paying'>['input']> {
  return {
    persistent: true,
    atOnce: Number.POSITIVE_INFINITY,
    run: (job) => pay(context, bidOf(job)).then(() => AGAIN),
  };
}
