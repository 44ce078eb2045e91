/** The schedule that deals out the faults. */
import { setTimeout as sleep } from 'node:timers/promises';
import { EPISODES, type FaultName } from './episodes.ts';
import type { Random } from './random.ts';
import type { Focus } from './roles.ts';
import type { World } from './world.ts';

const AT_ONCE = 2;
const NAMES = Object.keys(EPISODES) as FaultName[];

/** A shuffled deck, so that a run of any length has each fault about as often. */
function* endlessDeck(random: Random): Generator<FaultName, undefined> {
  for (;;) yield* random.shuffled(NAMES);
}

/** Deals until the storm is over or the cards run out, and counts how often each fault struck. */
export async function dealFaults(
  world: World,
  isOver: () => boolean,
  only: Focus['fault'],
): Promise<Record<string, number>> {
  const random = world.random.fork('deck');
  const deck: Iterator<FaultName, undefined> = only
    ? Array<FaultName>(only.times).fill(only.name).values()
    : endlessDeck(random);
  const strikes = Object.fromEntries((only ? [only.name] : NAMES).map((name) => [name, 0]));
  async function deal(): Promise<void> {
    while (!isOver()) {
      const { value: name } = deck.next();
      if (!name) return;
      const [ms, pauseMs] = [random.int(300, 1200), random.int(100, 900)];
      const hits = await EPISODES[name](world, ms);
      strikes[name] = (strikes[name] ?? 0) + hits;
      await sleep(pauseMs);
    }
  }
  while (only && world.journal.landedBids === 0 && !isOver()) await sleep(20);
  await Promise.all(Array.from({ length: only ? 1 : AT_ONCE }, deal));
  return strikes;
}
