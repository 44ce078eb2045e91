/** The calm after the storm, in which the broker has to finish everything that it owes. */
import { setTimeout as sleep } from 'node:timers/promises';
import { BLOCKHASH_BLOCKS } from '../../localnet/timeline.ts';
import { bidPlainly } from './bids.ts';
import type { Agent } from './cast.ts';
import { createGame, MIN_BID_RAW } from './moves.ts';
import { bidOnChain } from './outsider.ts';
import type { World } from './world.ts';

/** The cron handler frees a credit that a cut-off request holds once the claim is 5 s old. */
const CLAIM_AGE_MS = 5500;
const LAST_ROUND_SEC = 3600;
const MOST_CREDITS = 500;

export async function waitUntil(holds: () => Promise<boolean>, patienceMs: number): Promise<void> {
  const giveUpAt = Date.now() + patienceMs;
  while (!(await holds()) && Date.now() < giveUpAt) await sleep(300);
}

/** Runs out every clock, and waits without a word to the broker. */
async function letGamesEnd(world: World, patienceMs: number): Promise<void> {
  const { system, table } = world;
  for (const game of await table.open()) if (game.totalBids === 0) await bidOnChain(world, game);
  const lastDeadline = Math.max(0, ...(await table.open()).map(({ deadline }) => deadline));
  system.chain.warpClock(Math.max(0, lastDeadline - system.chain.now()));
  await waitUntil(async () => (await table.open()).length === 0, patienceMs);
}

/** A credit is proved by spending it: each agent bids without paying until it is asked to. */
async function spendCredits(world: World): Promise<void> {
  const { agents } = world.cast;
  const rules = { minBidRaw: MIN_BID_RAW, roundDurationSec: LAST_ROUND_SEC };
  const created = agents[0] && (await createGame(world, agents[0], rules));
  async function spendAll(agent: Agent): Promise<void> {
    for (let tries = 0; tries < MOST_CREDITS; tries++) {
      const game = (await world.table.open()).find(({ gameId }) => gameId === created?.gameId);
      if (!game) throw new Error('The broker made no game in which to spend the credits.');
      const { outcome, reply } = await bidPlainly(world, agent, 'credit', game);
      if (reply?.status === 402 || outcome.status === 'unknown') return;
    }
  }
  await Promise.all(agents.map(spendAll));
}

export async function windDown(world: World, patienceMs: number): Promise<void> {
  world.system.chain.setConfirmMs(0);
  // A payment whose fate was left open is decided once it can no longer land.
  world.system.chain.jumpBlocks(2 * BLOCKHASH_BLOCKS);
  await Promise.all([letGamesEnd(world, patienceMs), sleep(CLAIM_AGE_MS)]);
  await world.system.cron();
  await spendCredits(world);
  await letGamesEnd(world, patienceMs);
}
