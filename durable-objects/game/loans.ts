/** The rent that a game has borrowed, kept so that it goes back into the budget when its account closes. */
import type { JobContext } from '../core/jobs/job-object.ts';
import { migrate } from '../core/migrate.ts';
import { type Counted, returnSponsorshipLater } from '../money/sponsoring.ts';

/** A loan with a payer is in that wallet's player account. One without is in the vault. */
const FORMAT = ['CREATE TABLE loans (id TEXT PRIMARY KEY, payer TEXT) WITHOUT ROWID'];

export function playerLoan(operationId: string, bidder: string | undefined): Counted {
  return { budget: 'loans', id: `rent:${operationId}`, payer: bidder };
}

export class Loans {
  readonly #context: JobContext;

  constructor(context: JobContext) {
    migrate(context.storage, 'loans', FORMAT);
    this.#context = context;
  }

  add({ id, payer }: Counted): void {
    this.#context.storage.sql.exec('INSERT OR IGNORE INTO loans VALUES (?, ?)', id, payer ?? null);
  }

  /** For a settled game, in which every player account has closed but those of `stillOpen`. */
  freePlayers(stillOpen: readonly string[]): void {
    this.#free((payer) => payer !== null && !stillOpen.includes(payer));
  }

  /** For a game that has closed, whoever closed it. */
  freeAll(): void {
    this.#free(() => true);
  }

  #free(isRepaid: (payer: string | null) => boolean): void {
    const { storage } = this.#context;
    const loans = storage.sql
      .exec<{ id: string; payer: string | null }>('SELECT id, payer FROM loans')
      .toArray();
    storage.transactionSync(() => {
      for (const { id, payer } of loans.filter((loan) => isRepaid(loan.payer))) {
        returnSponsorshipLater(this.#context, { budget: 'loans', id, payer: payer ?? undefined });
        storage.sql.exec('DELETE FROM loans WHERE id = ?', id);
      }
    });
  }
}
