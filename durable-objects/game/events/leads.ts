/** What is known of the events that the log lacks: which transactions hold them, and since when they are awaited. */
import type { Address, Signature } from '@solana/kit';
import type { GameEvent } from '../../../program/client/events.ts';
import type { Trace } from '../../../program/client/moves.ts';
import type { Game } from '../../../program/client/state.ts';
import { fromStored, toStored } from '../../../schema/encoding.ts';
import { migrate } from '../../core/migrate.ts';
import type { End } from './event-log.ts';

/** A bid of the broker's own, as the game's fence told of it. `amountRaw` is what the vault received. */
export type FencedBid = {
  n: number;
  bidder: Address;
  referrer: Address | null;
  amountRaw: bigint;
  ts: number;
};

/** A transaction that has landed, and whose events are not all in the log. It ran in `slot` or before. */
export type Lead = { signature: Signature; slot: bigint; bids: FencedBid[] };

/** A transaction whose log was cut, with the game's events before the cut. */
export type CutTransaction = { signature: Signature; slot: bigint; trace: Trace; logged: GameEvent[] };

/** The game as it was known when a search first failed to bring the log that far. */
export type Wait = { game: Game; slot: bigint; hadEnded: boolean; sinceSec: number };

const FORMAT = [
  `CREATE TABLE leads (signature TEXT NOT NULL UNIQUE, lead TEXT NOT NULL);
   CREATE TABLE log_wait (only INTEGER PRIMARY KEY, wait TEXT NOT NULL);`,
];
const MAX_IDLE = 100_000;

export class Leads {
  readonly #sql: SqlStorage;
  /** These two are kept in memory only, and fetched again after a restart. */
  readonly #cut = new Map<Signature, CutTransaction>();
  readonly #idle = new Set<Signature>();

  constructor(storage: DurableObjectStorage) {
    migrate(storage, 'leads', FORMAT);
    this.#sql = storage.sql;
  }

  /** In the order in which they were learned of. */
  all(): Lead[] {
    return this.#rows('SELECT lead AS json FROM leads ORDER BY rowid');
  }

  /** Oldest first. Those of one slot are in the order of the last `order`. */
  get cut(): CutTransaction[] {
    return [...this.#cut.values()].sort((one, other) => Number(one.slot - other.slot));
  }

  /** Whether fetching the transaction again would tell nothing new. */
  hasRead(signature: Signature): boolean {
    return this.#cut.has(signature) || this.#idle.has(signature);
  }

  add(lead: Lead): void {
    const onConflict = lead.bids.length > 0 ? 'REPLACE' : 'IGNORE';
    this.#sql.exec(`INSERT OR ${onConflict} INTO leads VALUES (?, ?)`, lead.signature, toStored(lead));
  }

  addCut(transaction: CutTransaction): void {
    this.#cut.set(transaction.signature, transaction);
    this.add({ signature: transaction.signature, slot: transaction.slot, bids: [] });
  }

  /** For a transaction that has nothing to add to the log. */
  dismiss(signature: Signature): void {
    this.remove(signature);
    if (this.#idle.size >= MAX_IDLE) this.#idle.clear();
    this.#idle.add(signature);
  }

  /** Takes the order of transactions from a node's history, oldest first. */
  order(signatures: readonly Signature[]): void {
    for (const signature of signatures) {
      const transaction = this.#cut.get(signature);
      if (transaction && this.#cut.delete(signature)) this.#cut.set(signature, transaction);
    }
  }

  remove(signature: Signature): void {
    this.#cut.delete(signature);
    this.#sql.exec('DELETE FROM leads WHERE signature = ?', signature);
  }

  /** Forgets the transactions that the log has passed. */
  prune(end: Readonly<End>): void {
    for (const { signature, slot, bids } of this.all()) {
      const lastBid = bids.at(-1);
      const isPassed = lastBid ? lastBid.n <= end.totalBids : slot < (end.slot ?? 0n);
      if (isPassed || end.closed) this.remove(signature);
    }
  }

  get wait(): Wait | undefined {
    return this.#rows<Wait>('SELECT wait AS json FROM log_wait')[0];
  }

  startWait(wait: Wait): void {
    this.#sql.exec('INSERT OR REPLACE INTO log_wait VALUES (1, ?)', toStored(wait));
  }

  #rows<T>(query: string): T[] {
    return this.#sql
      .exec<{ json: string }>(query)
      .toArray()
      .map(({ json }) => fromStored<T>(json));
  }
}
