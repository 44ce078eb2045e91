import type { Address } from '@solana/kit';
import { logError } from '../../../schema/log.ts';
import type { Broker } from '../broker.ts';

const TTL_MS = 10_000;

/** The usual bid for block space is the median of recent fees; an urgent one is twice their 90th percentile. */
export function pickPrice(recent: readonly bigint[], urgent: boolean, capMicroLamports: number): bigint {
  const sorted = recent.map(Number).sort((a, b) => a - b);
  const price = (sorted[Math.floor(sorted.length * (urgent ? 0.9 : 0.5))] ?? 0) * (urgent ? 2 : 1);
  return BigInt(Math.min(price, capMicroLamports));
}

/** The price of a compute unit in micro-lamports, from what others lately paid to write the same accounts. */
export class PriorityPrice {
  readonly #broker: Broker;
  #recent: bigint[] = [];
  #readAt = 0;

  constructor(broker: Broker) {
    this.#broker = broker;
  }

  async current(contended: Address[], urgent: boolean): Promise<bigint> {
    if (Date.now() - this.#readAt > TTL_MS) {
      this.#readAt = Date.now();
      try {
        const fees = await this.#broker.chain.rpc.getRecentPrioritizationFees(contended).send();
        this.#recent = fees.map(({ prioritizationFee }) => prioritizationFee);
      } catch (error) {
        // An old price is better than no transaction.
        logError('priority_fees_unread', error);
      }
    }
    return pickPrice(this.#recent, urgent, this.#broker.settings.MAX_PRIORITY_MICROLAMPORTS);
  }
}
