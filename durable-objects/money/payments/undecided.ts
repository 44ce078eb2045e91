/** A payment whose operation has failed while it might still land. Its claim is kept until the chain has decided. */
import { AGAIN, type Handler, type JobContext } from '../../core/jobs/job-object.ts';
import { type JobStore, paymentLane } from '../../core/jobs/job-store.ts';
import { giveBack, notePayment, type Unspent } from './give-back.ts';
import { type Payment, paid } from './payment.ts';
import { decidePayment, settlementId } from './settle.ts';

export function giveBackWhenDecided(context: JobContext, unspent: Unspent): void {
  const { operationId } = unspent;
  notePayment(context, unspent, 'unknown');
  context.jobs.add({
    id: `undecided:${operationId}`,
    kind: 'undecided',
    lane: paymentLane(operationId),
    input: unspent,
  });
}

export function undecidedPayments(jobs: JobStore): Payment[] {
  return jobs.ofKind<Unspent>('undecided').map(({ input }) => input.payment);
}

export function undecidedHandler(context: JobContext): Handler<Unspent> {
  const { jobs, sender, storage } = context;
  return {
    // One that waited its turn could miss the short time in which a node's silence is proof.
    atOnce: Number.POSITIVE_INFINITY,
    // Its lane is what says that the operation still needs its payment.
    keepsOrder: true,
    async run({ id, input }) {
      const { operationId, payment } = input;
      const decision = await decidePayment(context, { jobId: id, operationId }, payment);
      if (!decision) return AGAIN;
      return storage.transactionSync(() => {
        giveBack(context, { ...input, payment: decision.isPaid ? paid(payment, decision.tx) : payment });
        sender.forget(settlementId(operationId));
        jobs.finish(id);
      });
    },
  };
}
