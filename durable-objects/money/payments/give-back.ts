/** What becomes of a payment whose operation failed: it is freed, kept as a credit, or refunded in full. */

import type { Address } from '@solana/kit';
import {
  createTokenAccount,
  readHolding,
  TOKEN_ACCOUNT_BYTES,
  transfer,
} from '../../../program/chain/tokens.ts';
import { draftOf } from '../../../program/chain/transactions.ts';
import { tokenAccountAddress } from '../../../program/client/addresses.ts';
import type { Token } from '../../../program/client/state.ts';
import type { Details } from '../../../schema/errors.ts';
import type { Handler, JobContext } from '../../core/jobs/job-object.ts';
import { sponsor } from '../sponsoring.ts';
import { bookPayments } from './books.ts';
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

export function giveBackHandlers(context: JobContext): Record<'refund', Handler<Unspent>> {
  const { broker, jobs, sender, storage } = context;
  return {
    refund: {
      async run({ id, input }) {
        const { feePayer, relay } = await broker.keys();
        const { payment, token } = input;
        if (!token) throw new Error('A refund needs the token that was paid');
        const payer = payment.payer as Address;
        const { signature } = await sender.land(id, async () => {
          const parts = [await transfer(token, relay, payer, payment.amountRaw)];
          if (!readHolding(await broker.chain.account(await tokenAccountAddress(payer, token)))) {
            // The payer closed the account that it paid from, and keeps the rent of the new one.
            await sponsor(broker, { id, payer, lamports: await broker.chain.rent(TOKEN_ACCOUNT_BYTES) });
            parts.unshift(await createTokenAccount(token, payer, feePayer));
          }
          return { ...draftOf(feePayer, parts), note: null };
        });
        storage.transactionSync(() => {
          bookPayments(context, [{ ...input, state: 'refunded', outcomeTx: signature }]);
          notePayment(context, input, 'refunded', { status: 'done', tx: signature });
          jobs.finish(id);
          sender.forget(id);
        });
      },
    },
  };
}
