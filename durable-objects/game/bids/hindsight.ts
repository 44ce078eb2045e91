/** What a game's queue has learned from its last tries. It lives in memory: losing it costs a try, and no money. */
import type { Address } from '@solana/kit';

/** Tries that came to nothing, and whether the bid must go in a batch of its own to show if it is the cause. */
export type Tries = { setbacks: number; isAlone: boolean; firstSentAt?: number };

const MAX_DOUBTED = 1000;
/** How long the game goes one bid at a time before it tries a batch again. */
const NO_BATCHES_MS = 30_000;

export class Hindsight {
  /** Whether the last batch was refused or skipped a bid, so that the front of the line may be junk. */
  isWary = false;
  /** What the last version offered for block space. */
  lastMicroLamports = 0n;
  readonly #tries = new Map<string, Tries>();
  readonly #doubted = new Set<Address>();
  #noBatchesUntil = 0;

  get takesBatches(): boolean {
    return Date.now() >= this.#noBatchesUntil;
  }

  /** The program is older than this Worker, or its config names another fence key. */
  giveUpOnBatches(): void {
    this.#noBatchesUntil = Date.now() + NO_BATCHES_MS;
  }

  tries(id: string): Tries {
    const tries = this.#tries.get(id) ?? { setbacks: 0, isAlone: false };
    this.#tries.set(id, tries);
    return tries;
  }

  forget(id: string): void {
    this.#tries.delete(id);
  }

  /** Whether the wallet's last bid lacked funds or was skipped, so that its next is checked before it costs a signature. */
  doubts(wallet: Address): boolean {
    return this.#doubted.has(wallet);
  }

  doubt(wallet: Address): void {
    const [oldest] = this.#doubted;
    if (oldest && this.#doubted.size >= MAX_DOUBTED) this.#doubted.delete(oldest);
    this.#doubted.add(wallet);
  }

  trust(wallet: Address): void {
    this.#doubted.delete(wallet);
  }
}
