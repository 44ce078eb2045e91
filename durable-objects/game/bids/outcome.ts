/** The two ends of a bid. Each records everything that follows from it in one storage transaction. */
import type { Signature } from '@solana/kit';
import { effectiveMin } from '../../../program/client/rules.ts';
import { withStanding } from '../../../program/client/standing.ts';
import { type Failure, failureOfJob, Refusal } from '../../../schema/errors.ts';
import { logError } from '../../../schema/log.ts';
import type { BidResult } from '../../../schema/shapes.ts';
import { type Booking, bookPayments, walletFee } from '../../money/payments/books.ts';
import { giveBack } from '../../money/payments/give-back.ts';
import { relayFee } from '../../money/payments/network-fees.ts';
import { giveBackWhenDecided } from '../../money/payments/undecided.ts';
import { releaseSpendLater } from '../../money/spend-reservation.ts';
import { returnSponsorshipLater } from '../../money/sponsoring.ts';
import type { GameContext } from '../context.ts';
import { playerLoan } from '../loans.ts';
import type { Bid } from './bid.ts';
import { afterBid, type Priced } from './pricing.ts';

/** `costLamports` is its part of the network fee. It and `borrowed` are unknown for a bid that format 1 sent. */
export type LandedBid = Priced & { id: string; borrowed?: boolean; costLamports?: bigint };

/** Keeps counted only what the bid cost the broker. An own wallet's bid has asked for nothing until it pays. */
function closeSponsorship(context: GameContext, { id, request, state }: Bid, landed?: LandedBid): void {
  const { bidder, wallet } = request;
  if (wallet ? state.grant?.rent !== 'lent-if-short' : state.is === 'held') return;
  const loan = playerLoan(id, bidder);
  if (!landed || landed.borrowed === false) returnSponsorshipLater(context, loan);
  else context.loans.add(loan);
  if (!wallet && landed?.costLamports)
    returnSponsorshipLater(context, relayFee(id, bidder), landed.costLamports);
}

/** Gives back what the bid was granted and did not use. */
function closeGrant(context: GameContext, bid: Bid, landed?: LandedBid): void {
  const { id, request } = bid;
  const { wallet, maxAmountRaw } = request;
  const isExact = landed && maxAmountRaw === undefined;
  if (wallet && !isExact) releaseSpendLater(context, wallet.id, id, landed?.sentRaw);
  closeSponsorship(context, bid, landed);
  context.hindsight.forget(id);
  context.bids.changed.notify();
}

/** A bid that is turned away on arrival has no state. `undecided` says that its payment may still land. */
export function refuseBid(
  context: GameContext,
  bid: Bid | Pick<Bid, 'id' | 'request'>,
  failure: Failure,
  undecided = false,
): void {
  const { jobs, storage, store } = context;
  const { id, request } = bid;
  const { payment, bidder } = request;
  const game = store.known?.game;
  storage.transactionSync(() => {
    if ('state' in bid) closeGrant(context, bid);
    jobs.fail(id, game ? withStanding(failure, game) : failure);
    if (!payment) return;
    // After a payment that settled or still may, the same reservation pays for the refund.
    const paidNothing = 'state' in bid && bid.state.is === 'paying' && !undecided;
    if (paidNothing && !request.wallet) returnSponsorshipLater(context, relayFee(id, bidder));
    const unspent = { operationId: id, payment, wallet: bidder, gameId: game?.gameId, token: game?.token };
    (undecided ? giveBackWhenDecided : giveBack)(context, unspent);
  });
}

/** For an error while nothing of this bid's is in flight. An RPC call has been retried by then. */
export function blame(context: GameContext, bid: Bid, error: unknown): void {
  if (!(error instanceof Refusal)) logError('bid_failed', error, { gameId: context.store.game.gameId });
  refuseBid(context, bid, failureOfJob(error));
}

/** Call it in the storage transaction that forgets `tx`. */
export function landBids(context: GameContext, tx: Signature, landed: readonly LandedBid[]): void {
  const { bids, broker, hindsight, jobs, log, store } = context;
  const { game } = store;
  const { gameId } = game;
  const last = landed.at(-1);
  const head = last && last.n > game.totalBids ? bids.get(last.id)?.request.bidder : game.lastBidder;
  const bookings: Booking[] = [];
  for (const each of landed) {
    const { id, n } = each;
    const bid = bids.get(id);
    if (!bid) continue;
    const { bidder, wallet, payment: presented } = bid.request;
    const payment = presented ?? (wallet && walletFee(broker, id, wallet, tx));
    const event = log.bids(n - 1, 1).find((found) => found.n === n);
    closeGrant(context, bid, each);
    hindsight.trust(bidder);
    jobs.finish(id, {
      tx,
      gameId,
      n,
      bidder,
      amountRaw: each.sentRaw.toString(),
      x402_paid: true,
      x402_fee_tx: payment?.tx ?? null,
      newDeadline: (event ?? game).deadline,
      newEffectiveMin: effectiveMin(
        afterBid(game, { n, receivedRaw: event?.amountRaw ?? each.receivedRaw }),
      ).toString(),
      isHead: head === bidder,
      keysIssued: game.mode === 'keys' ? 1 : 0,
      operation_id: id,
      payment: presented && { id: presented.id, payer: presented.payer, network: presented.network },
    } satisfies BidResult);
    if (payment)
      bookings.push({ operationId: id, payment, state: 'used', wallet: bidder, gameId, outcomeTx: tx });
  }
  bookPayments(context, bookings);
}
