/** Counts time in confirmations, and notes what hindered bids in each. A slow machine makes them longer, and so fewer. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Chain } from '../../localnet/controls.ts';
import type { Client } from './client.ts';
import type { Hindrance, Journal } from './journal.ts';

const SLOT_MS = 400;
/** To land a batch, the Worker takes about this many turns with the chain's node, which shares this process. */
const ROUND_TRIPS = 4;

/** A hindrance, or the milliseconds that a fault adds to a confirmation. */
export type Condition = Hindrance | number;

export class Weather {
  readonly #active = new Set<{ condition: Condition }>();
  #inThisBeat: Condition[] = [];

  /** Returns the function that ends the condition. */
  begin(condition: Condition): () => void {
    const entry = { condition };
    this.#active.add(entry);
    this.#inThisBeat.push(condition);
    return () => void this.#active.delete(entry);
  }

  /** Waits out one confirmation, and notes it in the journal. */
  async beat(chain: Chain, client: Client, journal: Journal): Promise<void> {
    const from = journal.tick();
    this.#inThisBeat = [...this.#active].map(({ condition }) => condition);
    const slotPassed = sleep(SLOT_MS);
    // Any answer will do, and this path has none of the Worker's state behind it.
    for (let trip = 0; trip < ROUND_TRIPS; trip++)
      if (!(await client.ask({ path: '/no-such-page' }))) this.#inThisBeat.push('Worker down');
    await slotPassed;
    await sleep(Math.max(0, ...this.#inThisBeat.filter((condition) => typeof condition === 'number')));
    const slot = await chain.rpc.getSlot({ commitment: 'processed' }).send();
    const hindrances = [...new Set(this.#inThisBeat.filter((condition) => typeof condition === 'string'))];
    journal.beats.push({ from, to: journal.tick(), slot, chainSec: chain.now(), hindrances });
  }
}
