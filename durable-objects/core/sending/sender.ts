import {
  type Address,
  getBase64EncodedWireTransaction,
  getSignatureFromTransaction,
  type Signature,
  type Transaction,
} from '@solana/kit';
import type { ConfirmedTransaction } from '../../../program/chain/chain.ts';
import { type Rejection, rejectionOf } from '../../../program/chain/rejection.ts';
import { type Draft, signDraft, versionFor } from '../../../program/chain/transactions.ts';
import { fromStored, toStored } from '../../../schema/encoding.ts';
import { failure, Refusal } from '../../../schema/errors.ts';
import type { Broker } from '../broker.ts';
import { migrate } from '../migrate.ts';
import { recordConfirmation } from '../recorder.ts';
import { followTransaction, type SignedTransaction } from './follow-transaction.ts';
import { PriorityPrice } from './priority-price.ts';

/** `note` is stored with the transaction, so that a resumed job knows what it had signed. */
export type Plan<Note> = Draft & { note: Note };
export type Landed<Note> = { signature: Signature; transaction: ConfirmedTransaction | null; note: Note };
export type Sent<Note> =
  ({ landed: true } & Landed<Note>) | ({ landed: false; expired: boolean; note: Note } & Rejection);
export type SendOptions = { contended?: Address[]; urgent?: boolean };

type Stored<Note> = SignedTransaction & { note: Note };

const FORMAT = ['CREATE TABLE transactions (id TEXT PRIMARY KEY, record TEXT NOT NULL) WITHOUT ROWID'];
const MAX_SIGNINGS = 3;

/**
 * Every transaction of the broker goes through here. It is stored under `id` before it is first sent, and while
 * it is stored, sending `id` again follows those bytes and signs nothing. One that had no effect is forgotten at
 * once. One that landed stays until its job forgets it, in the storage transaction that records its effects.
 */
export class Sender {
  readonly #storage: DurableObjectStorage;
  readonly #broker: Broker;
  readonly #price: PriorityPrice;

  constructor(storage: DurableObjectStorage, broker: Broker) {
    migrate(storage, 'transactions', FORMAT);
    this.#storage = storage;
    this.#broker = broker;
    this.#price = new PriorityPrice(broker);
  }

  has(id: string): boolean {
    return this.#read(id) !== undefined;
  }

  forget(id: string): void {
    this.#storage.sql.exec('DELETE FROM transactions WHERE id = ?', id);
  }

  /** One signing, followed to its end. `plan` is given the unit price, and may return nothing to send. */
  async attempt<Note>(
    id: string,
    plan: (microLamports: bigint) => Promise<Plan<Note> | undefined>,
    { contended = [], urgent = false }: SendOptions = {},
  ): Promise<Sent<Note> | undefined> {
    const stored = this.#read<Note>(id);
    if (stored) return this.#follow(id, stored, false);
    const [microLamports, lifetime] = await Promise.all([
      this.#price.current(contended, urgent),
      this.#broker.chain.blockhash(),
    ]);
    const draft = await plan(microLamports);
    if (!draft) return undefined;
    const version = versionFor(draft, this.#broker.settings.TX_VERSION);
    if (version === undefined)
      throw new Refusal('transaction_failed', 'The transaction is too large to send.');
    const transaction = await signDraft(draft, version, lifetime, microLamports);
    return this.#start(id, transaction, lifetime.lastValidBlockHeight, draft.note);
  }

  /** Lands the plan, signing again only after proof of expiry. Throws a refusal if it had no effect. */
  async land<Note>(
    id: string,
    plan: (microLamports: bigint) => Promise<Plan<Note>>,
    options?: SendOptions,
  ): Promise<Landed<Note>> {
    for (let signing = 1; ; signing++) {
      const sent = (await this.attempt(id, plan, options)) as Sent<Note>;
      if (sent.landed) return sent;
      if (!sent.expired || signing === MAX_SIGNINGS) throw Refusal.of(sent.failure);
    }
  }

  /** Follows a transaction that someone else built. */
  relay(id: string, transaction: Transaction, lastValidBlockHeight: bigint): Promise<Sent<null>> {
    const stored = this.#read<null>(id);
    return stored
      ? this.#follow(id, stored, false)
      : this.#start(id, transaction, lastValidBlockHeight, null);
  }

  #read<Note>(id: string): Stored<Note> | undefined {
    const [row] = this.#storage.sql
      .exec<{ record: string }>('SELECT record FROM transactions WHERE id = ?', id)
      .toArray();
    return row && fromStored(row.record);
  }

  #start<Note>(
    id: string,
    transaction: Transaction,
    lastValidBlockHeight: bigint,
    note: Note,
  ): Promise<Sent<Note>> {
    const signature = getSignatureFromTransaction(transaction);
    const record = {
      signature,
      wire: getBase64EncodedWireTransaction(transaction),
      lastValidBlockHeight,
      note,
    };
    // The object's output gate holds the send back until this row is on disk.
    this.#storage.sql.exec('INSERT INTO transactions VALUES (?, ?)', id, toStored(record));
    return this.#follow(id, record, true);
  }

  async #follow<Note>(id: string, record: Stored<Note>, isNew: boolean): Promise<Sent<Note>> {
    const { chain } = this.#broker;
    const { signature, note } = record;
    const sentAt = Date.now();
    const fate = await followTransaction(chain, record, isNew);
    if (fate.status === 'confirmed') {
      if (isNew) recordConfirmation(this.#broker, Date.now() - sentAt);
      return { landed: true, signature, transaction: fate.transaction, note };
    }
    this.forget(id);
    if (fate.status === 'expired') {
      chain.forgetBlockhash();
      return {
        landed: false,
        expired: true,
        note,
        failure: failure('rpc', 'The transaction expired without landing. Nothing was charged. Try again.'),
      };
    }
    const rejection = rejectionOf(fate.err, record.wire);
    const isBrokers = rejection.account === (await this.#broker.keys()).feePayer.address;
    return {
      landed: false,
      expired: false,
      note,
      ...(isBrokers ? { failure: failure('broker_unfunded') } : rejection),
    };
  }
}
