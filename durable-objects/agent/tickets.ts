/** Fees paid ahead from a managed wallet. A nonce is quoted, paid once, and then stands as a credit. */

import { balancesOf, transfer } from '../../program/chain/tokens.ts';
import { draftOf, memo } from '../../program/chain/transactions.ts';
import { randomId } from '../../schema/encoding.ts';
import { Refusal } from '../../schema/errors.ts';
import { OPERATION_RETENTION_MS } from '../../schema/limits.ts';
import type { Handler, JobContext } from '../core/jobs/job-object.ts';
import { migrate } from '../core/migrate.ts';
import { writeAll } from '../core/statements.ts';
import { signerOf } from '../money/custody/wallets.ts';
import { entryWrite, feeEntry, paymentWrite, walletFee } from '../money/payments/books.ts';
import { type Payment, rowOf } from '../money/payments/payment.ts';
import { type Ticket, ticketOf, ticketPaymentId } from '../money/payments/ticket.ts';
import type { TicketOrder } from './client.ts';

const QUOTE_TTL_MS = 5 * 60_000;
/** The Memo program's cost grows with the text. */
const NONCE_MEMO_UNITS = 20_000;

const FORMAT = [
  `CREATE TABLE nonces (nonce TEXT PRIMARY KEY, expiresAt INTEGER NOT NULL, keptUntil INTEGER NOT NULL, operationId TEXT) WITHOUT ROWID;
   CREATE INDEX nonces_by_time ON nonces (keptUntil);`,
];

export class Tickets {
  readonly #context: JobContext;

  constructor(context: JobContext) {
    migrate(context.storage, 'tickets', FORMAT);
    this.#context = context;
  }

  quote(): { nonce: string; expiresAt: number } {
    const { sql } = this.#context.storage;
    const quote = { nonce: randomId(), expiresAt: Date.now() + QUOTE_TTL_MS };
    sql.exec('DELETE FROM nonces WHERE keptUntil <= ?', Date.now());
    sql.exec('INSERT INTO nonces VALUES (?1, ?2, ?2, NULL)', quote.nonce, quote.expiresAt);
    return quote;
  }

  /** The operation that pays the nonce: the one that has or may yet, else `candidateId`. */
  operationFor(nonce: string, candidateId: string): string {
    const { jobs, storage } = this.#context;
    const [row] = storage.sql
      .exec<{ expiresAt: number; operationId: string | null }>(
        'SELECT expiresAt, operationId FROM nonces WHERE nonce = ?',
        nonce,
      )
      .toArray();
    const earlier = row?.operationId ? jobs.state(row.operationId) : undefined;
    if (earlier && earlier.status !== 'failed') return earlier.id;
    if (!row || row.expiresAt <= Date.now()) throw new Refusal('unknown_nonce');
    storage.sql.exec(
      'UPDATE nonces SET operationId = ?, keptUntil = ? WHERE nonce = ?',
      candidateId,
      Date.now() + OPERATION_RETENTION_MS,
      nonce,
    );
    return candidateId;
  }

  get handler(): Handler<TicketOrder> {
    const { broker, sender } = this.#context;
    const { BID_FEE_RAW, DEV_WALLET, houseToken } = broker.settings;
    return {
      async run({ id, input: { wallet, nonce } }): Promise<Ticket> {
        const payer = signerOf(broker.settings, wallet);
        const parts = [
          await transfer(houseToken, payer, DEV_WALLET, BID_FEE_RAW),
          { instructions: [memo(nonce)], computeUnits: NONCE_MEMO_UNITS },
        ];
        const { signature } = await sender
          .land(id, async () => ({ ...draftOf(payer, parts), note: null }))
          .catch(async (error: unknown) => {
            // The token program has no name for a missing account.
            const isUnnamed = error instanceof Refusal && error.failure.reason === 'transaction_failed';
            const [haveRaw = 0n] = isUnnamed
              ? await balancesOf(broker.chain, wallet.address, [houseToken])
              : [BID_FEE_RAW];
            throw haveRaw < BID_FEE_RAW ? new Refusal('insufficient_balance') : error;
          });
        // Not a chore: the ticket is no use to its owner until the ledger has it.
        const payment: Payment = {
          ...walletFee(broker, ticketPaymentId(nonce), wallet, signature),
          method: 'ticket',
        };
        await writeAll(broker, [
          paymentWrite(broker, { ...rowOf(payment, { state: 'credit', operationId: null }), heldBy: id }),
          entryWrite(broker, feeEntry(payment, wallet.address, null)),
        ]);
        return ticketOf(nonce, signature);
      },
    };
  }
}
