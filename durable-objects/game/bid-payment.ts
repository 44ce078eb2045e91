/** The turn of a bid whose x402 payment is still to be settled. */
import { Refusal } from '../../schema/errors.ts';
import type { Job } from '../jobs/job-store.ts';
import { paid } from '../payments/payment.ts';
import { settlementId, settlePayment } from '../payments/settle.ts';
import { sponsor } from '../quota/sponsor.ts';
import { closedToBids, reserveBid, sponsorshipOf } from './bid-checks.ts';
import { type BidOrder, priceBid } from './bid-order.ts';
import { refuseBid } from './bid-outcome.ts';
import type { GameContext } from './context.ts';

/** Makes as sure as it can that the bid will land, because what is settled next has to be refunded otherwise. */
async function clearToSettle(context: GameContext, { id, input: order }: Job<BidOrder>): Promise<void> {
  const { broker, follower, store } = context;
  const judge = () => closedToBids(context) ?? priceBid(store.game, store.record.transferFee, order);
  if (!('reason' in judge())) await follower.refresh();
  const priced = judge();
  if ('reason' in priced) throw Refusal.of(priced);
  const overLimit = await reserveBid(context, id, order, priced.sentRaw);
  if (overLimit) throw Refusal.of(overLimit);
  await sponsor(broker, await sponsorshipOf(context, id, order));
  context.jobs.rewrite(id, { ...order, settling: true });
}

export async function settleFirst(context: GameContext, job: Job<BidOrder>): Promise<void> {
  const { id, input: order } = job;
  if (!order.payment) return;
  if (!order.settling) await clearToSettle(context, job);
  const settlement = await settlePayment(context, id, order.payment, order.settling ?? false);
  if (settlement.status !== 'paid')
    return refuseBid(context, id, order, settlement.failure, settlement.status === 'unknown');
  const payment = paid(order.payment, settlement.tx);
  context.storage.transactionSync(() => {
    context.jobs.rewrite(id, { ...order, payment, settling: false });
    context.sender.forget(settlementId(id));
  });
}
