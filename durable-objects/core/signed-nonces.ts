/** Replay protection for signed calls. A nonce is kept until its payload expires, which then refuses it instead. */
import type { Address } from '@solana/kit';
import { Refusal, retryAfter } from '../../schema/errors.ts';
import { migrate } from './migrate.ts';

/** A call whose signature or API key has been checked. `callId` tells a repeat inside the broker from a replay. */
export type Mandate = { wallet: Address; signer: Address; nonce: string; expiresAt: number; callId: string };

const MAX_LIVE_NONCES_PER_SIGNER = 1000;

const FORMAT = [
  `CREATE TABLE nonces (
     signer TEXT, nonce TEXT, expiresAt INTEGER NOT NULL, callId TEXT NOT NULL, result TEXT,
     PRIMARY KEY (signer, nonce)) WITHOUT ROWID;
   CREATE INDEX nonces_by_expiry ON nonces (expiresAt);`,
];

export class Nonces {
  readonly #storage: DurableObjectStorage;

  constructor(storage: DurableObjectStorage) {
    migrate(storage, 'signed_nonces', FORMAT);
    this.#storage = storage;
  }

  check({ signer, nonce, expiresAt }: Mandate): void {
    const now = Date.now();
    if (expiresAt <= now) throw new Refusal('payload_expired');
    const { live, used, firstExpiry } = this.#storage.sql
      .exec<{ live: number; used: number; firstExpiry: number }>(
        `SELECT count(*) AS live, total(nonce = ?) AS used, min(expiresAt) AS firstExpiry
         FROM nonces WHERE signer = ? AND expiresAt > ?`,
        nonce,
        signer,
        now,
      )
      .one();
    if (used > 0) throw new Refusal('nonce_replayed');
    if (live >= MAX_LIVE_NONCES_PER_SIGNER)
      throw new Refusal('rate_limited', undefined, retryAfter(firstExpiry - now));
  }

  take({ signer, nonce, expiresAt, callId }: Mandate, result: unknown = null): void {
    const { sql } = this.#storage;
    sql.exec('DELETE FROM nonces WHERE expiresAt <= ?', Date.now());
    sql.exec(
      'INSERT INTO nonces VALUES (?, ?, ?, ?, ?)',
      signer,
      nonce,
      expiresAt,
      callId,
      JSON.stringify(result),
    );
  }

  /** For a call that came to nothing after it had taken its nonce. */
  giveBack({ signer, nonce, callId }: Mandate): void {
    this.#storage.sql.exec(
      'DELETE FROM nonces WHERE signer = ? AND nonce = ? AND callId = ?',
      signer,
      nonce,
      callId,
    );
  }

  /** Makes the change and uses up the nonce, both or neither. The result must be plain JSON. */
  spend<Result>(mandate: Mandate, change: () => Result): Result {
    const [repeat] = this.#storage.sql
      .exec<{ result: string }>(
        'SELECT result FROM nonces WHERE signer = ? AND nonce = ? AND callId = ?',
        mandate.signer,
        mandate.nonce,
        mandate.callId,
      )
      .toArray();
    if (repeat) return JSON.parse(repeat.result);
    this.check(mandate);
    return this.#storage.transactionSync(() => {
      const result = change();
      this.take(mandate, result);
      return result;
    });
  }
}
