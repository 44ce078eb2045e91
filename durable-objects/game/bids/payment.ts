/** The turn of a bid whose x402 payment is still to be settled. */
import { Refusal } from '../../../schema/errors.ts';
import type { Job } from '../../core/jobs/job-store.ts';
import { paid } from '../../money/payments/payment.ts';
import { settlementId, settlePayment } from '../../money/payments/settle.ts';
import { sponsor } from '../../money/sponsoring.ts';
import type { GameContext } from '../context.ts';
import { closedToBids, reserveBid, sponsorshipOf } from './checks.ts';
import { type BidOrder, priceBid } from './order.ts';
import { refuseBid } from './outcome.ts';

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
