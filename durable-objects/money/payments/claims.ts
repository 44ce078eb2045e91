/** Claims on payments, in D1. A claim is what keeps one payment from buying two things in two objects. */
import { and, eq, inArray, isNotNull, isNull, lt, or, sql } from 'drizzle-orm';
import { Refusal } from '../../../schema/errors.ts';
import { runnerOf } from '../../../schema/operation-id.ts';
import { payments } from '../../../schema/tables.ts';
import type { Broker } from '../../core/broker.ts';
import { readOperation, runnerObject } from '../../core/jobs/runners.ts';
import type { Agent } from '../custody/wallets.ts';
import { type Payment, type PaymentRow, paid, paymentOf, rowOf } from './payment.ts';

/** A request reaches its object within this long of its claim, unless it was cut off. */
const ARRIVAL_MS = 5000;
const SWEEP_SIZE = 100;

const unspent = inArray(payments.state, ['unpaid', 'credit']);

function isSpent({ state }: PaymentRow): boolean {
  return state !== 'unpaid' && state !== 'credit';
}

function freeFor(operationId: string) {
  return or(isNull(payments.operationId), eq(payments.operationId, operationId));
}

async function releaseIfAbandoned(broker: Broker, { id, operationId }: PaymentRow): Promise<boolean> {
  const runner = operationId && runnerOf(operationId);
  if (!runner || (await runnerObject(broker, runner).stillNeedsPayment(operationId))) return false;
  await broker.db
    .update(payments)
    .set({ operationId: null, updatedAt: Date.now() })
    .where(and(eq(payments.id, id), eq(payments.operationId, operationId), unspent));
  return true;
}

export async function isInLedger({ db }: Broker, id: string): Promise<boolean> {
  return (await db.$count(payments, eq(payments.id, id))) > 0;
}

/** The ledger's row for a payment that `operationId` may use, if it has one. Otherwise says who has it. */
export async function findUsable(
  broker: Broker,
  id: string,
  operationId: string,
): Promise<PaymentRow | undefined> {
  const row = await broker.db.select().from(payments).where(eq(payments.id, id)).get();
  if (!row?.operationId || row.operationId === operationId) return row;
  const details = { operation_id: row.operationId };
  const state = isSpent(row) ? undefined : await readOperation(broker, row.operationId);
  if (isSpent(row) || state?.status === 'done') throw new Refusal('payment_already_used', undefined, details);
  const mayBeAbandoned = state ? state.status === 'failed' : Date.now() - row.updatedAt > ARRIVAL_MS;
  if (mayBeAbandoned && (await releaseIfAbandoned(broker, row))) return findUsable(broker, id, operationId);
  throw new Refusal('payment_in_use', undefined, details);
}

/** Gives the payment to this operation alone. A credit stays with the agent and the purpose that paid it. */
export async function claimPayment(broker: Broker, payment: Payment, operationId: string): Promise<Payment> {
  const { agentId, purpose } = payment;
  const isMine = and(sql`${payments.agentId} IS ${agentId}`, eq(payments.purpose, purpose));
  const row = await broker.db
    .insert(payments)
    .values(rowOf(payment, { state: 'unpaid', operationId }))
    .onConflictDoUpdate({
      target: payments.id,
      set: { operationId, agentId, purpose, updatedAt: Date.now() },
      setWhere: or(
        eq(payments.operationId, operationId),
        and(
          isNull(payments.operationId),
          or(eq(payments.state, 'unpaid'), and(eq(payments.state, 'credit'), isMine)),
        ),
      ),
    })
    .returning()
    .get();
  if (row) return row.state === 'unpaid' ? payment : paid(payment, row.tx);
  const other = await findUsable(broker, payment.id, operationId);
  if (other?.state === 'credit' && (other.agentId !== agentId || other.purpose !== purpose)) {
    throw new Refusal(
      'payment_invalid',
      'This payment is the credit of another agent, or for another purpose.',
    );
  }
  throw new Refusal('payment_in_use', 'Another request held this payment a moment ago. Send it again.');
}

/** Claims the agent's oldest unspent fee, if it has one. */
export async function claimCredit(
  { db }: Broker,
  { id: agentId, hasCredit }: Agent,
  operationId: string,
): Promise<Payment | undefined> {
  if (hasCredit === false) return undefined;
  const oldest = db
    .select({ id: payments.id })
    .from(payments)
    .where(
      and(
        eq(payments.agentId, agentId),
        eq(payments.state, 'credit'),
        eq(payments.purpose, 'fee'),
        freeFor(operationId),
      ),
    )
    .orderBy(isNull(payments.operationId), payments.createdAt)
    .limit(1);
  const row = await db
    .update(payments)
    .set({ operationId, updatedAt: Date.now() })
    .where(eq(payments.id, oldest))
    .returning()
    .get();
  return row && paymentOf(row);
}

/** Frees the payments of requests that were cut off between their claim and their object. */
export async function sweepClaims(broker: Broker): Promise<void> {
  const held = await broker.db
    .select()
    .from(payments)
    .where(and(unspent, isNotNull(payments.operationId), lt(payments.updatedAt, Date.now() - ARRIVAL_MS)))
    .limit(SWEEP_SIZE);
  await Promise.all(held.map((row) => releaseIfAbandoned(broker, row)));
}
