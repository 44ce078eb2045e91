/** Settling an x402 payment. Running it again for the same operation never charges twice. */
import { getTransactionDecoder, signTransaction } from '@solana/kit';
import { SettleError, type SettleResponse } from '@x402/core/types';
import { fromBase64 } from '../../schema/encoding.ts';
import { type Failure, failure } from '../../schema/errors.ts';
import { logError } from '../../schema/log.ts';
import { sleep } from '../../schema/time.ts';
import type { Broker } from '../broker.ts';
import type { JobContext } from '../jobs/job-object.ts';
import { findPayment } from './find-payment.ts';
import { outsideFacilitator } from './outside-facilitator.ts';
import type { Payment, Terms } from './payment.ts';

/** After `unknown`, a Solana payment may still land: `decidePayment` says when that is settled. */
export type Settlement =
  { status: 'paid'; tx: string | null } | { status: 'unpaid' | 'unknown'; failure: Failure };

type Reply = Pick<SettleResponse, 'success' | 'transaction' | 'errorReason'>;

const ARRIVAL_WAIT_MS = 10_000;
const ARRIVAL_POLL_MS = 200;
/** How facilitators say that they have already sent this payment. */
const SENT_BEFORE = /duplicate|pending|already/i;

/** The sender's id for an operation's payment. Its job forgets it when it records the payment as paid. */
export function settlementId(operationId: string): string {
  return `settle:${operationId}`;
}

async function settleHere(
  { broker, sender }: JobContext,
  operationId: string,
  { payload, solana }: Terms,
): Promise<Settlement> {
  const { feePayer } = await broker.keys();
  const transaction = getTransactionDecoder().decode(fromBase64(String(payload.payload.transaction)));
  const sign = () =>
    signTransaction([feePayer.keyPair], transaction as Parameters<typeof signTransaction>[1]);
  const sent = await sender.relay(settlementId(operationId), sign, solana?.lastValidBlockHeight ?? 0n);
  if (sent.landed) return { status: 'paid', tx: sent.signature };
  return {
    status: 'unpaid',
    failure: failure('settlement_failed', undefined, {
      cause: sent.expired ? 'stale_blockhash' : sent.failure.reason,
    }),
  };
}

/** The facilitator's answer, or nothing if it gave none. */
async function askToSettle(
  { settings }: Broker,
  { payload, requirements }: Terms,
): Promise<Reply | undefined> {
  try {
    return await outsideFacilitator(settings).settle(payload, requirements);
  } catch (error) {
    if (error instanceof SettleError)
      return { success: false, transaction: error.transaction, errorReason: error.errorReason };
    logError('facilitator_silent', error);
    return undefined;
  }
}

function refusalIn(reply: Reply | undefined): Failure | undefined {
  if (!reply || reply.success || SENT_BEFORE.test(reply.errorReason ?? '')) return undefined;
  return failure('settlement_failed', undefined, { cause: reply.errorReason?.slice(0, 100) });
}

/** The facilitator's word, either way, is not money: only the chain's is. */
async function settleOutsideOnSolana(
  broker: Broker,
  id: string,
  terms: Terms,
  solana: NonNullable<Terms['solana']>,
): Promise<Settlement> {
  const look = () => findPayment(broker.chain, { id, ...solana });
  const first = await askToSettle(broker, terms);
  let tx = await look();
  const refusal = tx ? undefined : refusalIn(first ?? (await askToSettle(broker, terms)));
  for (
    const giveUpAt = Date.now() + ARRIVAL_WAIT_MS;
    !tx && !refusal && Date.now() < giveUpAt;
    tx = await look()
  ) {
    await sleep(ARRIVAL_POLL_MS);
  }
  return tx
    ? { status: 'paid', tx }
    : { status: 'unknown', failure: refusal ?? failure('settlement_unknown') };
}

/**
 * The broker reads no EVM chain. Only its own fee is at stake there, so it takes the facilitator's word, and
 * when that is missing it goes ahead: a fee forgone is better than a payer charged for nothing.
 */
async function settleOutsideOnEvm(broker: Broker, terms: Terms, isResumed: boolean): Promise<Settlement> {
  const first = await askToSettle(broker, terms);
  const reply = first ?? (await askToSettle(broker, terms));
  // A spent nonce on the very first try was spent on something else.
  const spentElsewhere = first && !isResumed && !first.success && !/pending/i.test(first.errorReason ?? '');
  const refusal = spentElsewhere
    ? failure('settlement_failed', undefined, { cause: first.errorReason?.slice(0, 100) })
    : refusalIn(reply);
  return refusal
    ? { status: 'unpaid', failure: refusal }
    : { status: 'paid', tx: reply?.transaction || null };
}

/** `isResumed` says that an earlier run for this operation may have got as far as the facilitator. */
export async function settlePayment(
  context: JobContext,
  operationId: string,
  payment: Payment,
  isResumed: boolean,
): Promise<Settlement> {
  const { terms } = payment;
  if (!terms) return { status: 'paid', tx: payment.tx };
  if (!terms.outside) return settleHere(context, operationId, terms);
  return terms.solana
    ? settleOutsideOnSolana(context.broker, payment.id, terms, terms.solana)
    : settleOutsideOnEvm(context.broker, terms, isResumed);
}
