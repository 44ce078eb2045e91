import { setTimeout as sleep } from 'node:timers/promises';
import type { Vars } from '../../cli/launcher/system.ts';
import { outliveStatuses } from './episodes.ts';
import type { World } from './world.ts';

const AMBUSH_MS = 3000;

/** Kills the Worker while it waits on a send: the transaction is out, and the Worker never hears so. */
async function killAtSend({ system }: World, moment: 'before' | 'after'): Promise<void> {
  const { promise, resolve } = Promise.withResolvers<void>();
  const killed = promise.then(system.killWorker);
  const unhook = system.chain.hook({
    [moment]: ({ method }: { method: string }) => {
      if (method !== 'sendTransaction') return undefined;
      resolve();
      return killed;
    },
  });
  const timer = setTimeout(resolve, AMBUSH_MS);
  await killed;
  clearTimeout(timer);
  unhook();
}

/** Sends workerd SIGKILL and starts it again with `vars`. At times it is down across a deadline or a blockhash's life. */
export async function killAndRestart(world: World, vars: Vars): Promise<void> {
  const { random, system } = world;
  const moment = random.weighted({ any: 2, before: 1, after: 2 });
  await (moment === 'any' ? system.killWorker() : killAtSend(world, moment));
  if (random.chance(0.3)) system.chain.expireBlockhashes();
  if (random.chance(0.3)) outliveStatuses(world);
  if (random.chance(0.15)) system.chain.warpClock(20);
  await sleep(random.int(0, 300));
  await system.startWorker(vars);
}
