/** Writes to the ledger and the history. They run as chores, so that money never waits for D1. */
import { eq, sql } from 'drizzle-orm';
import { randomId } from '../../../schema/encoding.ts';
import { entries, payments } from '../../../schema/tables.ts';
import type { Broker } from '../../core/broker.ts';
import type { Handler, JobContext } from '../../core/jobs/job-object.ts';
import { paymentLane } from '../../core/jobs/job-store.ts';
import { placeholders, statement, writeAll } from '../../core/statements.ts';
import { type Payment, type PaymentRow, rowOf } from './payment.ts';

export type Entry = Omit<typeof entries.$inferInsert, 'id'>;

/** `heldBy` guards a row, so that a late repeat cannot undo what a later operation did with the payment. */
type Books = { payments: { row: PaymentRow; heldBy: string }[]; entries: Entry[] };

const insertEntry = statement<Required<Entry>>((db) =>
  db
    .insert(entries)
    .values({ ...placeholders(entries), id: undefined })
    .onConflictDoNothing(),
);

export function entryWrite(broker: Broker, entry: Entry): D1PreparedStatement {
  return insertEntry(broker, { role: null, gameId: null, tx: null, ...entry });
}

/** Inserts the payment, or updates it if `heldBy` holds it. */
export const paymentWrite = statement<PaymentRow & { heldBy: string }>((db) => {
  const row = placeholders(payments);
  const changing = ['state', 'operationId', 'gameId', 'tx', 'outcomeTx', 'updatedAt'] as const;
  return db
    .insert(payments)
    .values(row)
    .onConflictDoUpdate({
      target: payments.id,
      set: Object.fromEntries(changing.map((name) => [name, sql`${row[name]}`])),
      setWhere: eq(payments.operationId, sql.placeholder('heldBy')),
    });
});

export function feeEntry(payment: Payment, wallet: string, gameId: number | null): Entry {
  const { id, asset: mint, feeRaw, tx } = payment;
  return {
    key: `fee:${id}`,
    wallet,
    kind: 'fee',
    gameId,
    mint,
    amountRaw: feeRaw.toString(),
    tx,
    ts: Date.now(),
  };
}

/** A fee that a managed wallet paid in the same transaction as what it bought. */
export function walletFee(
  { settings }: Broker,
  operationId: string,
  wallet: { id: string; address: string },
  tx: string,
): Payment {
  const { BID_FEE_RAW: feeRaw, networkId: network, TOKEN_MINT: asset } = settings;
  return {
    id: operationId,
    method: 'wallet',
    purpose: 'fee',
    agentId: wallet.id,
    payer: wallet.address,
    network,
    asset,
    amountRaw: feeRaw,
    feeRaw,
    tx,
  };
}

export function bookEntries({ jobs }: JobContext, list: Entry[]): void {
  jobs.add<Books>({ id: `books:${randomId()}`, kind: 'books', input: { payments: [], entries: list } });
}

export type Booking = {
  operationId: string;
  payment: Payment;
  state: PaymentRow['state'];
  /** Whose history shows the fee. */
  wallet: string;
  gameId?: number;
  outcomeTx?: string;
};

/** Records what became of payments. One that is left `unpaid` or as `credit` is freed for another operation. */
export function bookPayments({ jobs }: JobContext, bookings: readonly Booking[]): void {
  const add = (list: readonly Booking[], lane?: string): void => {
    const input: Books = {
      payments: list.map(({ operationId, payment, state, gameId = null, outcomeTx = null }) => {
        const isFreed = state === 'unpaid' || state === 'credit';
        return {
          row: rowOf(payment, { state, operationId: isFreed ? null : operationId, gameId, outcomeTx }),
          heldBy: operationId,
        };
      }),
      entries: list
        .filter(({ state }) => state === 'used' || state === 'credit')
        .map(({ payment, wallet, gameId = null }) => feeEntry(payment, wallet, gameId)),
    };
    if (list.length > 0) jobs.add({ id: `books:${randomId()}`, kind: 'books', lane, input });
  };
  // No one else can claim a wallet's fee, so those of one transaction share a write.
  add(bookings.filter(({ payment }) => payment.method === 'wallet'));
  for (const booking of bookings) {
    if (booking.payment.method !== 'wallet') add([booking], paymentLane(booking.operationId));
  }
}

export function booksHandler({ broker }: JobContext): Handler<Books> {
  return {
    // D1 runs one query at a time, and writes that hang must not use up the object's connections.
    atOnce: 2,
    run: ({ input }) =>
      writeAll(broker, [
        ...input.payments.map(({ row, heldBy }) => paymentWrite(broker, { ...row, heldBy })),
        ...input.entries.map((entry) => entryWrite(broker, entry)),
      ]),
  };
}
