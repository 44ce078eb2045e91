/** The schedule that deals out the faults. */
import { setTimeout as sleep } from 'node:timers/promises';
import { EPISODES, type FaultName } from './episodes.ts';
import type { World } from './world.ts';

const AT_ONCE = 2;

/** Deals the episodes like a deck, so that a run of any length has each about as often. Counts their strikes. */
export async function dealFaults(
  world: World,
  isOver: () => boolean,
  names = Object.keys(EPISODES) as readonly FaultName[],
): Promise<Record<string, number>> {
  const deck = world.random.fork('deck');
  const strikes = Object.fromEntries(names.map((name) => [name, 0]));
  let cards: { name: FaultName; ms: number; pauseMs: number }[] = [];
  async function deal(): Promise<void> {
    while (!isOver()) {
      if (cards.length === 0)
        cards = deck
          .shuffled(names)
          .map((name) => ({ name, ms: deck.int(300, 1200), pauseMs: deck.int(100, 900) }));
      const card = cards.shift();
      if (!card) return;
      const hits = await EPISODES[card.name](world, card.ms);
      strikes[card.name] = (strikes[card.name] ?? 0) + hits;
      await sleep(card.pauseMs);
    }
  }
  await Promise.all(Array.from({ length: Math.min(AT_ONCE, names.length) }, deal));
  return strikes;
}
