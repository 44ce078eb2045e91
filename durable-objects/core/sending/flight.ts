import {
  getBase64EncodedWireTransaction,
  getSignatureFromTransaction,
  type Signature,
  type Transaction,
} from '@solana/kit';
import type { ConfirmedTransaction } from '../../../program/chain/chain.ts';
import { type Rejection, rejectionOf } from '../../../program/chain/rejection.ts';
import { failure } from '../../../schema/errors.ts';
import type { Broker } from '../broker.ts';
import { recordConfirmation } from '../recorder.ts';
import type { Signal } from '../signal.ts';
import type { Ruling, Rulings } from './held.ts';
import { type Fate, Pursuit, type SignedTransaction, type Turnstile } from './pursuit.ts';

/** One signing. `note` tells a resumed job what it had signed. Someone else's transaction has no price. */
export type Version<Note> = SignedTransaction & { note: Note; microLamports?: bigint };
export type Landed<Note> = { signature: Signature; transaction: ConfirmedTransaction | null; note: Note };
export type Unlanded = Rejection & { expired: boolean; logs?: readonly string[] };

export const EXPIRED = failure(
  'rpc',
  'The transaction expired without landing. Nothing was charged. Try again.',
);

type Parts<Note> = {
  broker: Broker;
  stored: Version<Note>[];
  save(versions: Version<Note>[]): void;
  /** Notified when a version's fate is known. */
  changed: Signal;
  rulings: Rulings;
  turnstile?: Turnstile;
};

/** The versions of one transaction that may be out. Each is stored before it is sent, and until it is dropped. */
export class Flight<Note> {
  readonly #parts: Parts<Note>;
  readonly #pursuit: Pursuit;
  readonly #fates = new Map<Signature, Fate>();
  #versions: Version<Note>[];
  /** Undefined if it was resumed. */
  #firstSentAt: number | undefined;

  constructor(parts: Parts<Note>) {
    this.#parts = parts;
    this.#versions = parts.stored;
    this.#pursuit = new Pursuit(
      parts.broker.chain,
      (signature, fate) => this.#note(signature, fate),
      parts.turnstile,
    );
    for (const version of parts.stored) this.#pursuit.add(version, false);
  }

  /** Oldest first. */
  get versions(): readonly Version<Note>[] {
    return this.#versions;
  }

  /** Whether a version is in a block that has yet to be confirmed, so that replacing it would only cost a fee. */
  get isProcessed(): boolean {
    return this.#pursuit.isProcessed;
  }

  get landed(): (Version<Note> & Landed<Note>) | undefined {
    for (const version of this.#versions) {
      const fate = this.#fates.get(version.signature);
      if (fate?.status === 'confirmed') return { ...version, transaction: fate.transaction };
    }
    return undefined;
  }

  ended(status: 'failed' | 'expired' | 'unknown'): Version<Note>[] {
    return this.#versions.filter(({ signature }) => this.#fates.get(signature)?.status === status);
  }

  launch(transaction: Transaction, facts: Omit<Version<Note>, 'signature' | 'wire'>): void {
    const signature = getSignatureFromTransaction(transaction);
    const version = { signature, wire: getBase64EncodedWireTransaction(transaction), ...facts };
    if (this.#versions.length === 0) this.#firstSentAt = Date.now();
    this.#versions = [...this.#versions, version];
    // The object's output gate holds the send back until this is on disk.
    this.#parts.save(this.#versions);
    this.#pursuit.add(version, true);
  }

  /** Settles a fate that was unknown, on other evidence than a node's. */
  rule(signature: Signature, ruling: Ruling): void {
    this.#fates.set(
      signature,
      ruling === 'dead' ? { status: 'expired' } : { status: 'confirmed', transaction: null },
    );
  }

  drop(dead: readonly Version<Note>[]): void {
    this.#versions = this.#versions.filter((version) => !dead.includes(version));
    this.#parts.save(this.#versions);
  }

  /** Why a version that has ended had no effect. */
  async causeOf({ signature, wire }: Version<Note>): Promise<Unlanded> {
    const fate = this.#fates.get(signature);
    if (fate?.status !== 'failed') return { expired: true, failure: EXPIRED };
    const rejection = rejectionOf(fate.err, wire);
    const isBrokers = rejection.account === (await this.#parts.broker.keys()).feePayer.address;
    return {
      expired: false,
      logs: fate.logs,
      ...(isBrokers ? { failure: failure('broker_unfunded') } : rejection),
    };
  }

  /** Ends the following. What is stored stays. */
  stop(): void {
    this.#pursuit.stop();
  }

  #note(signature: Signature, fate: Fate): void {
    const { broker, changed, rulings } = this.#parts;
    this.#fates.set(signature, fate);
    const ruling = fate.status === 'unknown' && rulings.of(signature)?.ruling;
    if (ruling) this.rule(signature, ruling);
    if (fate.status === 'expired' || fate.status === 'unknown') broker.chain.forgetBlockhash();
    if (fate.status === 'confirmed' && this.#firstSentAt)
      recordConfirmation(broker, Date.now() - this.#firstSentAt);
    changed.notify();
  }
}
