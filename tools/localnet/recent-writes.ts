import type { Address } from '@solana/kit';
import type { Account } from './bank.ts';

export type Write = { ageMs: number; before: Map<Address, Account | null> };

/** The index of the first write after `ageMs`. */
function firstAfter(writes: readonly Write[], ageMs: number): number {
  let low = 0;
  let high = writes.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((writes[middle] as Write).ageMs > ageMs) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** What recent transactions overwrote, so that the chain can be read as it was a moment ago. */
export class RecentWrites {
  readonly #all: Write[] = [];
  readonly #byAddress = new Map<Address, Write[]>();

  add(write: Write): void {
    this.#all.push(write);
    for (const address of write.before.keys()) {
      const writes = this.#byAddress.get(address);
      if (writes) writes.push(write);
      else this.#byAddress.set(address, [write]);
    }
  }

  forgetUpTo(ageMs: number): void {
    for (const write of this.#all.splice(0, firstAfter(this.#all, ageMs))) {
      for (const address of write.before.keys()) {
        const writes = this.#byAddress.get(address);
        writes?.shift();
        if (!writes?.length) this.#byAddress.delete(address);
      }
    }
  }

  countAfter(ageMs: number): number {
    return this.#all.length - firstAfter(this.#all, ageMs);
  }

  addressesAfter(ageMs: number): Address[] {
    return this.#all.slice(firstAfter(this.#all, ageMs)).flatMap((write) => [...write.before.keys()]);
  }

  /** The account as it was at `ageMs`, or undefined if it has not changed since. */
  accountAt(address: Address, ageMs: number): Account | null | undefined {
    const writes = this.#byAddress.get(address);
    return writes?.[firstAfter(writes, ageMs)]?.before.get(address);
  }
}
