import type { Address } from '@solana/kit';
import { type Account, Bank } from './bank.ts';
import { RecentWrites } from './recent-writes.ts';
import type { Store, StoredTransaction } from './store.ts';
import { BLOCK_MS, type Commitment, Timeline } from './timeline.ts';

/** The chain at one moment: it holds every transaction up to `slot`, and none after. */
export type View = { ageMs: number; height: number; slot: number; timeMs: number };

/** How far behind a lagging node can be. */
export const MAX_LAG_MS = 120_000;
const STATUS_CACHE_MS = 300 * BLOCK_MS;
export const CLOCK_SYSVAR = 'SysvarC1ock11111111111111111111111111111111';

/**
 * Accounts and history at each commitment.
 *
 * Every write takes a slot of its own, so that a context slot says exactly what a reply includes while each
 * transaction still confirms a fixed time after it was sent. Slots so run ahead of block height, as they do
 * on a cluster.
 */
export class Ledger {
  readonly bank = new Bank();
  readonly store: Store;
  readonly timeline: Timeline;
  readonly #recent = new RecentWrites();
  #writes: number;
  #forgottenSlot = 0;

  constructor(store: Store) {
    this.store = store;
    this.timeline = new Timeline(store);
    this.#writes = store.number('writes') ?? 0;
    const { slot, timeMs } = this.view('processed');
    this.bank.setClock(slot, timeMs);
    for (const [address, account] of store.accounts()) this.bank.set(address, account);
  }

  view(commitment: Commitment, lagMs = 0): View {
    const ageMs = this.timeline.ageMs(commitment) - lagMs;
    const height = Math.floor(ageMs / BLOCK_MS);
    const slot = height + this.#writes - this.#recent.countAfter(ageMs);
    return { ageMs, height, slot, timeMs: this.timeline.timeMsAt(ageMs) };
  }

  account(address: Address, view: View): Account | null {
    if (address === CLOCK_SYSVAR) this.bank.setClock(view.slot, view.timeMs);
    const earlier = this.#recent.accountAt(address, view.ageMs);
    return earlier === undefined ? this.bank.get(address) : earlier;
  }

  /** Every account that may have had this owner or holder in the view. The caller checks each. */
  candidates(column: 'owner' | 'holder', value: Address, view: View): [Address, Account][] {
    const addresses = new Set([
      ...this.store.addressesBy(column, value),
      ...this.#recent.addressesAfter(view.ageMs),
    ]);
    return [...addresses].flatMap((address): [Address, Account][] => {
      const account = this.account(address, view);
      return account ? [[address, account]] : [];
    });
  }

  /** Runs `read` on a bank whose given accounts are put back to what they were in the view. */
  rewound<Result>(addresses: readonly Address[], view: View, read: () => Result): Result {
    const current = new Map<Address, Account | null>();
    try {
      for (const address of addresses) {
        const earlier = this.#recent.accountAt(address, view.ageMs);
        const now = this.bank.get(address);
        // LiteSVM cannot unload a program.
        if (earlier === undefined || now?.executable || current.has(address)) continue;
        current.set(address, now);
        this.bank.set(address, earlier);
      }
      return read();
    } finally {
      for (const [address, account] of current) this.bank.set(address, account);
    }
  }

  /** Records changes that the bank already holds, in the slot after `view`. */
  commit(
    view: View,
    before: Map<Address, Account | null>,
    landed?: { transaction: StoredTransaction; addresses: readonly Address[] },
  ): void {
    this.store.atomically(() => {
      for (const address of before.keys()) this.store.putAccount(address, this.bank.get(address));
      if (landed) this.store.putTransaction(landed.transaction, landed.addresses);
      this.store.setNumber('writes', this.#writes + 1);
      this.store.setNumber('lastWriteAgeMs', view.ageMs);
    });
    this.#writes += 1;
    this.#recent.add({ ageMs: view.ageMs, before });
    this.#recent.forgetUpTo(this.timeline.ageMs('finalized') - MAX_LAG_MS);
  }

  setAccount(address: Address, account: Account | null): void {
    const before = new Map([[address, this.bank.get(address)]]);
    this.bank.set(address, account);
    this.commit(this.view('processed'), before);
  }

  /** Statuses up to this slot are found only by a history search. */
  statusCacheFloor(): number {
    return Math.max(this.#forgottenSlot, this.view('processed', STATUS_CACHE_MS).slot);
  }

  forgetStatuses(): void {
    this.#forgottenSlot = this.view('processed').slot;
  }
}
