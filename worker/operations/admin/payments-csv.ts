/** The ledger as RFC 4180 CSV, read from D1 a page at a time as the client takes it. */
import { and, gte, lt, sql } from 'drizzle-orm';
import type { Broker } from '../../../durable-objects/core/broker.ts';
import type { PaymentRow } from '../../../durable-objects/money/payments/payment.ts';
import { utf8 } from '../../../schema/encoding.ts';
import { payments } from '../../../schema/tables.ts';

export type Period = { since: number; until: number };

const PAGE = 1000;

const COLUMNS = {
  id: 'id',
  created_at: 'createdAt',
  updated_at: 'updatedAt',
  method: 'method',
  purpose: 'purpose',
  state: 'state',
  payer: 'payer',
  agent_id: 'agentId',
  network: 'network',
  asset: 'asset',
  amount_raw: 'amountRaw',
  fee_raw: 'feeRaw',
  game_id: 'gameId',
  tx: 'tx',
  outcome_tx: 'outcomeTx',
  operation_id: 'operationId',
} as const satisfies Record<string, keyof PaymentRow>;

/** A payer or a facilitator wrote some of these, and a spreadsheet would run one that starts like a formula. */
function cell(value: string | number | null): string {
  const text = String(value ?? '').replace(/^(?=\s*[=+\-@]|[\t\r\n])/, "'");
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function lines(rows: PaymentRow[]): string {
  return rows
    .map(
      (row) =>
        `${Object.values(COLUMNS)
          .map((name) => cell(row[name]))
          .join(',')}\r\n`,
    )
    .join('');
}

function pageAfter({ db }: Broker, { since, until }: Period, last?: PaymentRow): Promise<PaymentRow[]> {
  const { createdAt, id } = payments;
  const isLater = last && sql`(${createdAt}, ${id}) > (${last.createdAt}, ${last.id})`;
  return db
    .select()
    .from(payments)
    .where(and(gte(createdAt, last?.createdAt ?? since), lt(createdAt, until), isLater))
    .orderBy(createdAt, id)
    .limit(PAGE);
}

export async function paymentsCsv(broker: Broker, period: Period): Promise<ReadableStream<Uint8Array>> {
  // The first page is read before the reply starts, so that D1 being down is an error and not an empty file.
  let page = await pageAfter(broker, period);
  return new ReadableStream({
    start: (controller) => controller.enqueue(utf8(`${Object.keys(COLUMNS).join(',')}\r\n${lines(page)}`)),
    async pull(controller) {
      page = page.length < PAGE ? [] : await pageAfter(broker, period, page.at(-1));
      if (page.length === 0) controller.close();
      else controller.enqueue(utf8(lines(page)));
    },
  });
}
