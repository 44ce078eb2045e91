/** A bid's arrival: its price before anyone pays, and its place in the queue. */

import { withStanding } from '../../../program/client/standing.ts';
import { type Failure, failure, Refusal } from '../../../schema/errors.ts';
import { MAX_QUEUED_BIDS, MAX_UNSETTLED_PER_PAYER } from '../../../schema/limits.ts';
import type { Wallet } from '../../money/custody/wallets.ts';
import { undecidedPayments } from '../../money/payments/undecided.ts';
import { checkSpend } from '../../money/spend-reservation.ts';
import { checkSponsor } from '../../money/sponsoring.ts';
import type { BidRequest, BidTerms } from '../client.ts';
import type { GameContext } from '../context.ts';
import { checkReferrer, judgeBid, ownWalletCosts, refreshIfDue } from './checks.ts';
import { readFunds } from './funds.ts';
import { refuseBid } from './outcome.ts';
import type { Priced } from './pricing.ts';

async function judge(context: GameContext, terms: BidTerms): Promise<Priced | Failure> {
  await refreshIfDue(context);
  const priced = judgeBid(context, terms);
  return 'reason' in priced ? priced : ((await checkReferrer(context, terms.referrer)) ?? priced);
}

/** What the bid would send now. Refuses one that cannot succeed, before anyone is asked to pay for it. */
export async function quoteBid(
  context: GameContext,
  id: string,
  terms: BidTerms,
  wallet?: Wallet,
): Promise<bigint> {
  const { bids, broker, follower, store } = context;
  const refuse = (cause: Failure): Refusal => Refusal.of(withStanding(cause, store.game));
  const priced = await judge(context, terms);
  if ('reason' in priced) throw refuse(priced);
  const isOutOfReach = (): boolean => (terms.expectedBidCount ?? 0) > store.game.totalBids + bids.count() + 1;
  if (isOutOfReach()) await follower.refresh();
  if (isOutOfReach()) throw refuse(failure('bid_count_mismatch'));

  const { sentRaw } = priced;
  if (!wallet) {
    await checkSponsor(broker, await ownWalletCosts(context, id));
    return sentRaw;
  }
  const [overLimit, funds] = await Promise.all([
    checkSpend(broker, wallet.id, { id, token: store.game.token, amountRaw: sentRaw }),
    readFunds(context, [wallet.address]),
  ]);
  // The fee may come from another wallet, or another chain.
  const refusal = overLimit ?? funds(wallet.address, { sentRaw, feeRaw: 0n });
  if (refusal) throw refuse(refusal);
  return sentRaw;
}

/** Bids that wait for a payment have room of their own, so that they keep no other bid out. */
function checkRoom({ bids, jobs }: GameContext, { payment }: BidRequest): Failure | undefined {
  if (!payment?.terms)
    return bids.count('reserving', 'ready') >= MAX_QUEUED_BIDS ? failure('queue_full') : undefined;
  const waiting = (['reserving', 'deferred', 'held', 'paying'] as const).flatMap((name) => bids.in(name));
  const unsettled = [...waiting.map(({ request }) => request.payment), ...undecidedPayments(jobs)].filter(
    (other) => other?.terms,
  );
  if (unsettled.filter((other) => other?.payer === payment.payer).length >= MAX_UNSETTLED_PER_PAYER) {
    return failure(
      'queue_full',
      `This wallet has ${MAX_UNSETTLED_PER_PAYER} payments to this game that have not settled. Nothing was charged. Send it again when one has.`,
    );
  }
  return bids.count('held', 'paying') >= MAX_QUEUED_BIDS ? failure('queue_full') : undefined;
}

/** Gives the bid its first state or records its refusal, unless its operation is known. */
export async function acceptBid(context: GameContext, id: string, request: BidRequest): Promise<void> {
  const { bids, jobs, sender, store } = context;
  if (jobs.state(id)) return;
  const judged = await judge(context, request);
  if (jobs.state(id)) return;
  const refusal = 'reason' in judged ? judged : checkRoom(context, request);
  if (refusal) return refuseBid(context, { id, request }, refusal);
  sender.price([store.game.address]).warm();
  bids.add(id, request);
}
