/** The stormy part of a run: everyone plays while faults and kills are dealt out. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Vars } from '../../cli/launcher/system.ts';
import { dealFaults } from './faults.ts';
import { killAndRestart } from './kills.ts';
import { type Focus, hostsOf, playersOf, type Role } from './roles.ts';
import type { World } from './world.ts';

export type Goal = { bids: number; kills: number; focus?: Focus };
export type Storm = { kills: number; strikes: Record<string, number>; stalled: boolean };

const STALL_MS = 90_000;

/** Resolves when the faults have stopped and every call has had its verdict. `varsAfter` is for each restart. */
export async function play(
  worldOf: (actor: string) => World,
  goal: Goal,
  varsAfter: (kills: number) => Vars,
): Promise<Storm> {
  const killer = worldOf('killer');
  const { cast, journal, table } = killer;
  const { focus = {} } = goal;
  let isOver = false;
  let kills = 0;
  let stalled = false;

  /** False if bids stop landing, or the storm ends, first. */
  async function reach(bids: number): Promise<boolean> {
    for (let seen = -1, stallAt = 0; journal.landedBids < bids && !isOver; await sleep(20)) {
      if (journal.landedBids > seen) [seen, stallAt] = [journal.landedBids, Date.now() + STALL_MS];
      stalled = Date.now() > stallAt;
      if (stalled) return false;
    }
    return !isOver;
  }

  async function lead(): Promise<boolean> {
    for (; kills < goal.kills; kills++) {
      if (!(await reach((goal.bids * (kills + 1)) / (goal.kills + 1)))) return false;
      await killAndRestart(killer, varsAfter(kills + 1));
    }
    return reach(goal.bids);
  }

  async function actor({ name, act, restMs }: Role, needsGame: boolean): Promise<void> {
    const world = worldOf(name);
    while (!isOver) {
      const isIdle = needsGame && (await table.live()).length === 0;
      if (!isIdle) await act(world);
      // A long rest is taken in steps, so that it does not hold up the end of the storm.
      for (let leftMs = isIdle ? 200 : world.random.int(...restMs); leftMs > 0 && !isOver; leftMs -= 200)
        await sleep(Math.min(leftMs, 200));
    }
  }

  // An actor's error ends the storm for all, and is thrown once they have stopped.
  const ending = <T>(work: Promise<T>) =>
    work.finally(() => {
      isOver = true;
    });
  const reached = ending(lead());
  const strikes = ending(dealFaults(worldOf('faults'), () => isOver, focus.fault));
  const actors = [
    ...hostsOf(focus).map((role) => actor(role, false)),
    ...playersOf(cast, focus).map((role) => actor(role, true)),
  ].map(ending);
  await Promise.allSettled([reached, strikes]);
  // The last calls may be waiting for a dead transaction's blockhash to expire, which goes by height.
  const hurry = setInterval(() => killer.system.chain.jumpBlocks(20), 250);
  await Promise.allSettled(actors);
  clearInterval(hurry);
  await Promise.all([reached, ...actors]);
  return { stalled, kills, strikes: await strikes };
}
