/** The stormy part of a run: everyone plays while faults and kills are dealt out. */
import { setTimeout as sleep } from 'node:timers/promises';
import { bidAsAgent, bidFromOwnWallet } from './bids.ts';
import type { Agent } from './cast.ts';
import { dealFaults } from './faults.ts';
import { killAndRestart } from './kills.ts';
import { buyTicket, createAnyGame, topUp, useKeys, withdraw } from './moves.ts';
import type { World } from './world.ts';

export type Goal = { bids: number; kills: number };
export type Storm = { kills: number; strikes: Record<string, number>; stalled: boolean };

/** Each agent has this many calls under way, so that its own bids race for its credits. */
const HANDS = 6;
const LIVE_GAMES = 3;
const STALL_MS = 90_000;

const MOVES = {
  managed: 130,
  exact: 12,
  ticket: 4,
  credit: 2,
  hoard: 1,
  dividend: 3,
  burn: 2,
  withdraw: 2,
  topup: 1,
};

function move(world: World, agent: Agent): Promise<unknown> {
  const name = world.random.weighted(MOVES);
  if (name === 'hoard') return buyTicket(world, agent);
  if (name === 'withdraw') return withdraw(world, agent);
  if (name === 'topup') return topUp(world, agent);
  return name === 'dividend' || name === 'burn'
    ? useKeys(world, agent, name)
    : bidAsAgent(world, agent, name);
}

async function host(world: World): Promise<void> {
  const agent = world.random.pick(world.cast.agents);
  if (agent && (await world.table.live()).length < LIVE_GAMES) await createAnyGame(world, agent);
}

/** Resolves when the faults have stopped and every call has had its verdict. */
export async function play(worldOf: (actor: string) => World, goal: Goal): Promise<Storm> {
  const killer = worldOf('killer');
  const { cast, journal, table } = killer;
  let isOver = false;
  let kills = 0;

  /** False if bids stop landing first. */
  async function reach(bids: number): Promise<boolean> {
    for (let seen = -1, stallAt = 0; journal.landedBids < bids && !isOver; await sleep(20)) {
      if (journal.landedBids > seen) [seen, stallAt] = [journal.landedBids, Date.now() + STALL_MS];
      if (Date.now() > stallAt) return false;
    }
    return !isOver;
  }

  async function lead(): Promise<boolean> {
    for (; kills < goal.kills; kills++) {
      if (!(await reach((goal.bids * (kills + 1)) / (goal.kills + 1)))) return false;
      await killAndRestart(killer);
    }
    return reach(goal.bids);
  }

  async function actor(name: string, act: (world: World) => Promise<unknown>): Promise<void> {
    const world = worldOf(name);
    while (!isOver) {
      const isIdle = act !== host && (await table.live()).length === 0;
      if (!isIdle) await act(world);
      await sleep(isIdle || act === host ? 200 : world.random.int(1, 60));
    }
  }

  // An actor's error ends the storm for all, and is thrown once they have stopped.
  const ending = <T>(work: Promise<T>) =>
    work.finally(() => {
      isOver = true;
    });
  const reached = ending(lead());
  const strikes = ending(dealFaults(worldOf('faults'), () => isOver));
  const actors = [
    ...['first', 'second'].map((name) => actor(`${name} host`, host)),
    ...cast.payers.map((payer, index) => actor(`payer ${index}`, (world) => bidFromOwnWallet(world, payer))),
    ...cast.agents.flatMap((agent, index) =>
      Array.from({ length: HANDS }, (_, hand) =>
        actor(`agent ${index}.${hand}`, (world) => move(world, agent)),
      ),
    ),
  ].map(ending);
  await Promise.allSettled([reached, strikes]);
  // The last calls may be waiting for a dead transaction's blockhash to expire, which goes by height.
  const hurry = setInterval(() => killer.system.chain.jumpBlocks(20), 250);
  await Promise.allSettled(actors);
  clearInterval(hurry);
  await Promise.all(actors);
  return { stalled: !(await reached), kills, strikes: await strikes };
}
