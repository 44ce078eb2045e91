/** The two ends of a bid. Each records everything that follows from it in one storage transaction. */
import { effectiveMin } from '../../../program/client/rules.ts';
import { withStanding } from '../../../program/client/standing.ts';
import type { Failure } from '../../../schema/errors.ts';
import type { BidResult } from '../../../schema/shapes.ts';
import type { Landed } from '../../core/sending/sender.ts';
import { type Booking, bookPayments, walletFee } from '../../money/payments/books.ts';
import { giveBack, giveBackWhenDecided } from '../../money/payments/give-back.ts';
import { releaseSpendLater } from '../../money/spend-reservation.ts';
import type { GameContext } from '../context.ts';
import type { FoundEvent } from '../events/event-log.ts';
import { afterBid, type BidOrder } from './order.ts';
import type { BidNote } from './transaction.ts';

export const BID_LANE = 'bids';

/** `undecided` says that the order's payment may still land. */
export function refuseBid(
  context: GameContext,
  id: string,
  order: BidOrder,
  failure: Failure,
  undecided = false,
): void {
  const { jobs, storage, store } = context;
  const { payment, wallet, bidder } = order;
  const game = store.known?.game;
  storage.transactionSync(() => {
    if (wallet && jobs.has(id)) releaseSpendLater(context, wallet.id, id);
    jobs.fail(id, game ? withStanding(failure, game) : failure);
    if (!payment) return;
    const unspent = { operationId: id, payment, wallet: bidder, gameId: game?.gameId, token: game?.token };
    (undecided ? giveBackWhenDecided : giveBack)(context, unspent);
  });
}

export function finishBids(
  context: GameContext,
  { note, signature: tx }: Landed<BidNote>,
  events: readonly FoundEvent[],
): void {
  const { broker, jobs, sender, storage, store } = context;
  const { game } = store;
  const { gameId } = game;
  storage.transactionSync(() => {
    const bookings: Booking[] = [];
    for (const { id, ...priced } of note.bids) {
      const order = jobs.get<BidOrder>(id)?.input;
      if (!order) continue;
      const { bidder, wallet } = order;
      const payment = order.payment ?? (wallet && walletFee(broker, id, wallet, tx));
      const event = events.find((found) => found.kind === 'bid' && found.n === priced.n);
      const bid = event?.kind === 'bid' ? event : { deadline: game.deadline, amountRaw: priced.receivedRaw };
      jobs.finish(id, {
        tx,
        gameId,
        n: priced.n,
        bidder,
        amountRaw: priced.sentRaw.toString(),
        x402_paid: true,
        x402_fee_tx: payment?.tx ?? null,
        newDeadline: bid.deadline,
        newEffectiveMin: effectiveMin(afterBid(game, { n: priced.n, receivedRaw: bid.amountRaw })).toString(),
        isHead: game.lastBidder === bidder,
        keysIssued: game.mode === 'keys' ? 1 : 0,
        operation_id: id,
        payment: order.payment && {
          id: order.payment.id,
          payer: order.payment.payer,
          network: order.payment.network,
        },
      } satisfies BidResult);
      if (payment)
        bookings.push({ operationId: id, payment, state: 'used', wallet: bidder, gameId, outcomeTx: tx });
    }
    bookPayments(context, bookings);
    sender.forget(BID_LANE);
  });
}
