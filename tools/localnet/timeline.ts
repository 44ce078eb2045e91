import { createHash, randomInt } from 'node:crypto';
import { fromBase58, toBase58 } from './base58.ts';
import type { Store } from './store.ts';

export type Commitment = 'processed' | 'confirmed' | 'finalized';

export const BLOCK_MS = 200;
export const BLOCKHASH_BLOCKS = 150;
export const FINALITY_BLOCKS = 32;
const FIRST_HEIGHT = 1000;

const wallMs = () => performance.timeOrigin + performance.now();

/**
 * The chain's two clocks. Its *age* counts blocks: it follows wall time, jumps on request and never goes
 * back. Its *time* is what programs read: wall time plus a skew. A commitment is the chain at an earlier age.
 */
export class Timeline {
  readonly #store: Store;
  readonly #identity: number;
  #bornMs: number;
  #skewMs: number;
  #confirmMs = 0;
  #confirmedFloor = 0;

  constructor(store: Store) {
    this.#store = store;
    this.#identity = store.number('identity') ?? randomInt(2 ** 47);
    this.#bornMs = store.number('bornMs') ?? wallMs() - FIRST_HEIGHT * BLOCK_MS;
    this.#skewMs = store.number('skewMs') ?? 0;
    store.setNumber('identity', this.#identity);
    // Earlier versions of accounts live in memory only, so all that was stored must already be final.
    const behindMs = Math.max(0, (store.number('lastWriteAgeMs') ?? 0) - this.ageMs());
    this.jumpBlocks(FINALITY_BLOCKS + 1 + Math.ceil(behindMs / BLOCK_MS));
  }

  ageMs(commitment: Commitment = 'processed'): number {
    const processed = wallMs() - this.#bornMs;
    if (commitment === 'processed') return processed;
    const confirmed = Math.max(this.#confirmedFloor, processed - this.#confirmMs);
    return commitment === 'confirmed' ? confirmed : confirmed - FINALITY_BLOCKS * BLOCK_MS;
  }

  timeMsAt(ageMs: number): number {
    return Math.round(Date.now() + this.#skewMs - (this.ageMs() - ageMs));
  }

  setConfirmMs(ms: number): void {
    this.#confirmedFloor = this.ageMs('confirmed');
    this.#confirmMs = ms;
  }

  jumpBlocks(blocks: number): void {
    this.#bornMs -= blocks * BLOCK_MS;
    this.#store.setNumber('bornMs', this.#bornMs);
  }

  get skewMs(): number {
    return this.#skewMs;
  }

  setSkewMs(ms: number): void {
    this.#skewMs = ms;
    this.#store.setNumber('skewMs', ms);
  }

  /** A blockhash ends in its own height, so no table of them is kept. */
  blockhash(height: number): string {
    const hash = createHash('sha256').update(`${this.#identity}:${height}`).digest();
    hash.writeUIntBE(height, 26, 6);
    return toBase58(hash);
  }

  isBlockhashValid(blockhash: string, atHeight: number): boolean {
    const height = fromBase58(blockhash).readUIntBE(26, 6);
    return (
      height <= atHeight && atHeight <= height + BLOCKHASH_BLOCKS && this.blockhash(height) === blockhash
    );
  }
}
