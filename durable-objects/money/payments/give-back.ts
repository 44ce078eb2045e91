/** What becomes of a payment whose operation failed: it is freed, kept as a credit, or refunded in full. */

import type { Address } from '@solana/kit';
import { isPayable, orSubstitute, readDestination, transferTo } from '../../../program/chain/payees.ts';
import { draftOf, networkFeeLamports } from '../../../program/chain/transactions.ts';
import type { Token } from '../../../program/client/state.ts';
import { type Details, Refusal } from '../../../schema/errors.ts';
import type { Broker } from '../../core/broker.ts';
import type { Handler, JobContext } from '../../core/jobs/job-object.ts';
import type { Plan } from '../../core/sending/sender.ts';
import { giveAccount } from '../account-rent.ts';
import { returnSponsorshipLater } from '../sponsoring.ts';
import { bookPayments } from './books.ts';
import { relayFee } from './network-fees.ts';
import type { Payment } from './payment.ts';

/** `token` is the asset in which the relay wallet holds a payment for a bid. */
export type Unspent = {
  operationId: string;
  payment: Payment;
  wallet: string;
  gameId?: number;
  token?: Token | null;
};

export function refundId(operationId: string): string {
  return `refund:${operationId}`;
}

/** Adds to the failure that get_operation shows. */
export function notePayment(
  { jobs }: JobContext,
  { operationId, payment }: Unspent,
  state: string,
  refund?: Details,
): void {
  const operation = jobs.state(operationId);
  if (operation?.status !== 'failed') return;
  const { id, tx, asset, amountRaw } = payment;
  const details = {
    ...operation.failure.details,
    payment: { id, state, tx, asset, amountRaw: amountRaw.toString() },
    ...(refund && {
      refund: { ...refund, to: payment.payer, amountRaw: amountRaw.toString(), payment_id: id },
    }),
  };
  jobs.fail(operationId, { ...operation.failure, details });
}

/** Call it after the operation's failure is recorded, in the same storage transaction. */
export function giveBack(context: JobContext, unspent: Unspent): void {
  const { operationId, payment } = unspent;
  const state = payment.terms ? 'unpaid' : payment.purpose === 'bid' ? 'refunding' : 'credit';
  bookPayments(context, [{ ...unspent, state }]);
  notePayment(context, unspent, state, state === 'refunding' ? { status: 'pending', tx: null } : undefined);
  if (state === 'refunding') context.jobs.add({ id: refundId(operationId), kind: 'refund', input: unspent });
}

/** `note` is the network fee. Format 1 stored none. */
async function planRefund(
  broker: Broker,
  id: string,
  { payment, token }: Unspent,
  microLamports: bigint,
): Promise<Plan<bigint | null>> {
  if (!token) throw new Error('A refund needs the token that was paid');
  const { chain } = broker;
  const { feePayer, relay } = await broker.keys();
  const associated = await readDestination(chain, token, payment.payer as Address);
  const destination = await orSubstitute(chain, associated, feePayer.address);
  if (!isPayable(destination)) throw new Refusal('cannot_receive');
  const opening =
    destination.is === 'missing' ? [await giveAccount(broker, { id, missing: destination })] : [];
  const draft = draftOf(feePayer, [...opening, await transferTo(destination, relay, payment.amountRaw)]);
  return { ...draft, note: networkFeeLamports(2, draft.computeUnits, microLamports) };
}

export function giveBackHandlers(context: JobContext): Record<'refund', Handler<Unspent>> {
  const { broker, jobs, sender, storage } = context;
  return {
    refund: {
      async run({ id, input }) {
        const { signature, note: feeLamports } = await sender.land(id, (microLamports) =>
          planRefund(broker, id, input, microLamports),
        );
        storage.transactionSync(() => {
          if (feeLamports)
            returnSponsorshipLater(context, relayFee(input.operationId, input.wallet), feeLamports);
          bookPayments(context, [{ ...input, state: 'refunded', outcomeTx: signature }]);
          notePayment(context, input, 'refunded', { status: 'done', tx: signature });
          jobs.finish(id);
          sender.forget(id);
        });
      },
    },
  };
}
