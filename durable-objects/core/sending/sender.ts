import type { Address, Signature, Transaction } from '@solana/kit';
import pLimit from 'p-limit';
import { type Draft, signDraft, versionFor } from '../../../program/chain/transactions.ts';
import { fromStored, toStored } from '../../../schema/encoding.ts';
import { Refusal } from '../../../schema/errors.ts';
import type { Broker } from '../broker.ts';
import { migrate } from '../migrate.ts';
import { Signal } from '../signal.ts';
import { Flight, type Landed, type Unlanded, type Version } from './flight.ts';
import { Held, type Ruling, Rulings } from './held.ts';
import { newLifetime } from './lifetime.ts';
import { confirmationMs } from './pace.ts';
import { PriorityPrice, type Proven } from './priority-price.ts';
import type { Turnstile } from './pursuit.ts';

export type Plan<Note> = Draft & { note: Note };
export type Sent<Note> =
  ({ landed: true } & Landed<Note>) | ({ landed: false; note: Note; hadOtherVersions: boolean } & Unlanded);
export type SendOptions<Note = unknown> = {
  /** The accounts whose recent fees set the price. Work that names any never waits behind side work. */
  contended?: Address[];
  urgent?: boolean;
  /** It is signed again at a higher price if it is slow, so more than one version may land. */
  harmlessTwice?: boolean;
  /** What the accounts say became of a lapsed transaction that no node can speak for, if they say anything. */
  witness?(note: Note, signature: Signature): Promise<Ruling | undefined>;
};

const FORMAT = [
  'CREATE TABLE transactions (id TEXT PRIMARY KEY, record TEXT NOT NULL) WITHOUT ROWID',
  // A record becomes a list of versions.
  "UPDATE transactions SET record = '[' || record || ']'",
];
const MAX_SIGNINGS = 3;
const RELAY_CHECK_MS = 1500;
/** In confirmations: how long a version is given before it is replaced. */
export const PATIENCE = { usual: 2, urgent: 1.5 };
/** How long a send waits for recent fees. It is longer for one that has no second chance at its price. */
export const FEES_WAIT_MS = { replaceable: 60, final: 500 };
/** A transaction that cannot be replaced has only its expiry to learn from, so it takes a longer step. */
const RISE_AFTER_EXPIRY = 10n;
/** An object may await six replies at once. Side work gets two, payments two, and bids the rest. */
const CALLS_AT_ONCE = 2;

/** Polls never take the last turn: they only save time, and if they hang the checks must go on. */
function newTurnstile(): Turnstile {
  const calls = pLimit(CALLS_AT_ONCE);
  const polls = pLimit(CALLS_AT_ONCE - 1);
  return (call, purpose) => (purpose === 'poll' ? polls(() => calls(call)) : calls(call));
}

/**
 * Every transaction of the broker goes through here. It is stored under `id` before it is first sent, and while
 * it is stored, sending `id` again follows those bytes and signs nothing. One that had no effect is forgotten at
 * once. One that landed stays until its job forgets it, in the storage transaction that records its effects.
 */
export class Sender {
  readonly rulings: Rulings;
  readonly #storage: DurableObjectStorage;
  readonly #broker: Broker;
  readonly #prices = new Map<string, PriorityPrice>();
  readonly #sideWork: Turnstile = newTurnstile();
  readonly #payments: Turnstile = newTurnstile();

  constructor(storage: DurableObjectStorage, broker: Broker) {
    migrate(storage, 'transactions', FORMAT);
    this.rulings = new Rulings(storage);
    this.#storage = storage;
    this.#broker = broker;
  }

  has(id: string): boolean {
    return this.#storage.sql.exec('SELECT 1 FROM transactions WHERE id = ?', id).toArray().length > 0;
  }

  forget(id: string): void {
    this.#storage.sql.exec('DELETE FROM transactions WHERE id = ?', id);
  }

  /** Each set of accounts has a price of its own, so side work never sets a bid's. */
  price(contended: Address[] = []): PriorityPrice {
    const { kv } = this.#storage;
    const key = `price:${contended}`;
    const memory = { read: () => kv.get<Proven>(key), write: (proven: Proven) => kv.put(key, proven) };
    const price = this.#prices.get(key) ?? new PriorityPrice(this.#broker, contended, memory);
    this.#prices.set(key, price);
    return price;
  }

  /** Starts to follow what is stored under `id`, for a caller that signs and judges the versions itself. */
  flight<Note>(id: string, changed: Signal, turnstile?: Turnstile): Flight<Note> {
    const { sql } = this.#storage;
    const [row] = sql.exec<{ record: string }>('SELECT record FROM transactions WHERE id = ?', id).toArray();
    const save = (versions: Version<Note>[]): void =>
      versions.length === 0
        ? this.forget(id)
        : void sql.exec('INSERT OR REPLACE INTO transactions VALUES (?, ?)', id, toStored(versions));
    return new Flight({
      broker: this.#broker,
      stored: row ? fromStored(row.record) : [],
      save,
      changed,
      rulings: this.rulings,
      turnstile,
    });
  }

  /** One plan, followed to its end. `plan` is given the unit price, and may return nothing to send. */
  async attempt<Note>(
    id: string,
    plan: (microLamports: bigint) => Promise<Plan<Note> | undefined>,
    { contended, urgent = false, harmlessTwice = false, witness }: SendOptions<Note> = {},
  ): Promise<Sent<Note> | undefined> {
    const price = this.price(contended);
    const changed = new Signal();
    const turnstile = contended ? undefined : this.#sideWork;
    const flight = this.flight<Note>(id, changed, turnstile);
    try {
      let draft: Plan<Note> | undefined;
      if (flight.versions.length === 0) {
        const [microLamports] = await Promise.all([
          price.opening(urgent, harmlessTwice ? FEES_WAIT_MS.replaceable : FEES_WAIT_MS.final),
          newLifetime(this.#broker.chain),
        ]);
        draft = await (turnstile ? turnstile(() => plan(microLamports)) : plan(microLamports));
        if (!draft) return undefined;
        await this.#sign(flight, draft, microLamports);
      }
      const patienceMs = (urgent ? PATIENCE.urgent : PATIENCE.usual) * confirmationMs();
      while (harmlessTwice && draft && !(await changed.until(() => hasEnded(flight), patienceMs))) {
        const last = flight.versions.at(-1)?.microLamports ?? 0n;
        const raised = await price.raised(last, urgent);
        if (raised <= last) break;
        if (!flight.isProcessed) await this.#sign(flight, draft, raised);
      }
      await changed.until(() => hasEnded(flight));
      for (const { note, signature } of flight.ended('unknown')) {
        const ruling = harmlessTwice ? 'dead' : await witness?.(note, signature);
        if (ruling) flight.rule(signature, ruling);
      }
      return await this.#conclude(flight, price);
    } finally {
      flight.stop();
    }
  }

  /** Lands the plan, planning again only after proof of expiry. Throws a refusal if it had no effect. */
  async land<Note>(
    id: string,
    plan: (microLamports: bigint) => Promise<Plan<Note>>,
    options?: SendOptions<Note>,
  ): Promise<Landed<Note>> {
    for (let signing = 1; ; signing++) {
      const sent = (await this.attempt(id, plan, options)) as Sent<Note>;
      if (sent.landed) return sent;
      if (!sent.expired || signing === MAX_SIGNINGS) throw Refusal.of(sent.failure);
    }
  }

  /** Sends a payment that someone else built, unless it is stored. Undefined if it is still undecided when waiting ends. */
  async relay(
    id: string,
    transaction: Transaction,
    lastValidBlockHeight: bigint,
    isWorthWaiting: () => Promise<boolean>,
  ): Promise<Sent<null> | undefined> {
    const changed = new Signal();
    const flight = this.flight<null>(id, changed, this.#payments);
    try {
      if (flight.versions.length === 0) flight.launch(transaction, { lastValidBlockHeight, note: null });
      while (!(await changed.until(() => hasEnded(flight), RELAY_CHECK_MS)))
        if (!(await isWorthWaiting())) break;
      return hasEnded(flight) && flight.ended('unknown').length === 0
        ? await this.#conclude(flight)
        : undefined;
    } finally {
      flight.stop();
    }
  }

  /** Follows what is stored under `id` to its end, as side work. Undefined if nothing is. */
  async resume(id: string): Promise<Sent<unknown> | undefined> {
    return this.has(id) ? this.attempt(id, async () => undefined) : undefined;
  }

  async #sign<Note>(flight: Flight<Note>, draft: Plan<Note>, microLamports: bigint): Promise<void> {
    const version = versionFor(draft, this.#broker.settings.TX_VERSION);
    if (version === undefined)
      throw new Refusal('transaction_failed', 'The transaction is too large to send.');
    const lifetime = await newLifetime(this.#broker.chain);
    const { lastValidBlockHeight } = lifetime;
    const transaction = await signDraft(draft, version, lifetime, microLamports);
    flight.launch(transaction, { lastValidBlockHeight, microLamports, note: draft.note });
  }

  async #conclude<Note>(flight: Flight<Note>, price?: PriorityPrice): Promise<Sent<Note>> {
    const { landed, versions } = flight;
    if (landed) {
      if (landed.signature !== versions[0]?.signature) price?.prove(landed.microLamports ?? 0n);
      return { landed: true, ...landed };
    }
    const unknown = flight.ended('unknown');
    if (unknown.length > 0) throw new Held(unknown.map(({ signature }) => signature));
    const last = (flight.ended('failed')[0] ?? versions.at(-1)) as Version<Note>;
    const cause = await flight.causeOf(last);
    flight.drop(versions);
    if (cause.expired && last.microLamports) price?.prove(last.microLamports * RISE_AFTER_EXPIRY);
    return { landed: false, note: last.note, hadOtherVersions: versions.length > 1, ...cause };
  }
}

/** Only what is harmless twice has several versions here, so the failure of one may end them all. */
function hasEnded<Note>(flight: Flight<Note>): boolean {
  const haveAllLapsed =
    flight.ended('expired').length + flight.ended('unknown').length === flight.versions.length;
  return flight.landed !== undefined || flight.ended('failed').length > 0 || haveAllLapsed;
}
