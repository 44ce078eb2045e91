/** What to offer for block space, in micro-lamports for a compute unit. */
import type { Address } from '@solana/kit';
import { logError } from '../../../schema/log.ts';
import { within } from '../../../schema/time.ts';
import type { Broker } from '../broker.ts';

const RECENT_TTL_MS = 10_000;
/** Each replacement offers at least this many times more. */
const RISE = 4;
/** A price that proved necessary is offered for this long, and then halves as often. */
const HALF_LIFE_MS = 30_000;

export type Proven = { microLamports: number; at: number };
/** Where a proven price is kept, so that it outlasts the object's memory. */
export type PriceMemory = { read(): Proven | undefined; write(proven: Proven): void };

/** The usual bid for block space is the median of recent fees; an urgent one is twice their 90th percentile. */
export function pickPrice(recent: readonly bigint[], urgent: boolean, capMicroLamports: number): bigint {
  const sorted = recent.map(Number).sort((a, b) => a - b);
  const price = (sorted[Math.floor(sorted.length * (urgent ? 0.9 : 0.5))] ?? 0) * (urgent ? 2 : 1);
  return BigInt(Math.min(price, capMicroLamports));
}

/** The price after `last`. With few tries left it rises faster, so that the last of them offers the cap. */
export function raisePrice(
  last: bigint,
  capMicroLamports: number,
  triesLeft = Number.POSITIVE_INFINITY,
): bigint {
  const from = Math.max(Number(last), 1);
  const rise = Math.max(RISE, (capMicroLamports / from) ** (1 / Math.max(1, Math.floor(triesLeft))));
  return BigInt(Math.min(Math.ceil(from * rise), capMicroLamports));
}

export function fadedPrice({ microLamports, at }: Proven, now: number): number {
  return Math.floor(microLamports / 2 ** Math.floor(Math.max(now - at, 0) / HALF_LIFE_MS));
}

/** The price of writing some accounts, from what others lately paid and from what our own transactions needed. */
export class PriorityPrice {
  readonly #broker: Broker;
  readonly #contended: Address[];
  readonly #memory: PriceMemory | undefined;
  #recent: bigint[] = [];
  #reading: Promise<void> = Promise.resolve();
  #askedAt = 0;

  constructor(broker: Broker, contended: Address[], memory?: PriceMemory) {
    this.#broker = broker;
    this.#contended = contended;
    this.#memory = memory;
  }

  /** Starts to read recent fees, unless that was done lately. */
  warm(): void {
    if (Date.now() - this.#askedAt <= RECENT_TTL_MS) return;
    this.#askedAt = Date.now();
    this.#reading = this.#broker.chain.rpc
      .getRecentPrioritizationFees(this.#contended)
      .send()
      .then(
        (fees) => {
          this.#recent = fees.map(({ prioritizationFee }) => prioritizationFee);
        },
        (error: unknown) => logError('priority_fees_unread', error),
      );
  }

  /** The price of a first signing. Recent fees count only if they come within `patienceMs` of being asked for. */
  async opening(urgent: boolean, patienceMs: number): Promise<bigint> {
    this.warm();
    const waitMs = this.#askedAt + patienceMs - Date.now();
    if (waitMs > 0) await within(waitMs, this.#reading);
    const { MAX_PRIORITY_MICROLAMPORTS: cap, MIN_PRIORITY_MICROLAMPORTS: floor } = this.#broker.settings;
    const proven = this.#memory?.read();
    const usual = Number(pickPrice(this.#recent, urgent, cap));
    return BigInt(Math.min(Math.max(floor, usual, proven ? fadedPrice(proven, Date.now()) : 0), cap));
  }

  /** The price of a replacement. It is `last` again at the cap. */
  async raised(last: bigint, urgent: boolean, triesLeft?: number): Promise<bigint> {
    const raised = raisePrice(last, this.#broker.settings.MAX_PRIORITY_MICROLAMPORTS, triesLeft);
    const opening = await this.opening(urgent, 0);
    return raised > opening ? raised : opening;
  }

  /** Less than this did not land, so the next transaction starts here. */
  prove(microLamports: bigint): void {
    this.#memory?.write({ microLamports: Number(microLamports), at: Date.now() });
  }
}
