import { Refusal } from '../../schema/errors.ts';
import { OPERATION_RETENTION_MS } from '../../schema/limits.ts';
import { migrate } from '../core/migrate.ts';
import type { KeyedRequest } from './client.ts';

const FORMAT = [
  `CREATE TABLE idempotency_keys (key TEXT PRIMARY KEY, fingerprint TEXT NOT NULL, operationId TEXT NOT NULL, at INTEGER NOT NULL) WITHOUT ROWID;
   CREATE INDEX idempotency_keys_by_time ON idempotency_keys (at);`,
];

/** Which operation each of a caller's idempotency keys leads to. */
export class IdempotencyKeys {
  readonly #sql: SqlStorage;
  readonly #isKnown: (operationId: string) => boolean;

  /** A key outlives its time while `isKnown` says so of its operation, which may have been held for days. */
  constructor(storage: DurableObjectStorage, isKnown: (operationId: string) => boolean = () => false) {
    this.#isKnown = isKnown;
    migrate(storage, 'idempotency', FORMAT);
    this.#sql = storage.sql;
  }

  find({ key, fingerprint }: KeyedRequest): string | undefined {
    this.#prune();
    const [row] = this.#sql
      .exec<{ fingerprint: string; operationId: string }>(
        'SELECT fingerprint, operationId FROM idempotency_keys WHERE key = ?',
        key,
      )
      .toArray();
    if (row && row.fingerprint !== fingerprint) throw new Refusal('idempotency_conflict');
    return row?.operationId;
  }

  /** Ties the key to `operationId` if it is free, or still tied to `replacing`. Returns the one it is tied to. */
  bind(request: KeyedRequest, operationId: string, replacing?: string): string {
    const bound = this.find(request);
    if (bound !== undefined && bound !== replacing) return bound;
    this.#sql.exec(
      'INSERT OR REPLACE INTO idempotency_keys VALUES (?, ?, ?, ?)',
      request.key,
      request.fingerprint,
      operationId,
      Date.now(),
    );
    return operationId;
  }

  #prune(): void {
    const old = this.#sql.exec<{ key: string; operationId: string }>(
      'SELECT key, operationId FROM idempotency_keys WHERE at <= ?',
      Date.now() - OPERATION_RETENTION_MS,
    );
    for (const { key, operationId } of old.toArray())
      if (!this.#isKnown(operationId)) this.#sql.exec('DELETE FROM idempotency_keys WHERE key = ?', key);
  }
}
