/** The calm after the storm, in which the broker has to finish everything that it owes. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Address } from '@solana/kit';
import { BLOCKHASH_BLOCKS } from '../../localnet/timeline.ts';
import { bidPlainly } from './bids.ts';
import type { Agent } from './cast.ts';
import { createGame, MIN_BID_RAW } from './moves.ts';
import { bidOnChain } from './outsider.ts';
import { unpaidIn } from './payees.ts';
import { stopPilots } from './pilots.ts';
import { canReceive, putRight } from './quirks.ts';
import { openOwnAccounts, spoilAll, tokensOf } from './strangers.ts';
import type { World } from './world.ts';

/** The cron handler frees a credit that a cut-off request holds once the claim is 5 s old. */
const CLAIM_AGE_MS = 5500;
const LAST_ROUND_SEC = 3600;
const MOST_CREDITS = 500;

export async function waitUntil(holds: () => Promise<boolean>, patienceMs: number): Promise<void> {
  const giveUpAt = Date.now() + patienceMs;
  while (!(await holds()) && Date.now() < giveUpAt) await sleep(300);
}

/** The games that are still open, with the payees in each that can and cannot be paid. */
async function waitingGames({ system, table }: World) {
  const games = [];
  for (const game of await table.open()) {
    const { gameId, settled, token } = game;
    const unpaid = await unpaidIn(system, game);
    const unpayable: Address[] = [];
    for (const payee of unpaid) if (token && !(await canReceive(system, payee, token))) unpayable.push(payee);
    games.push({ gameId, token, unpayable, hasPaidAllItCan: settled && unpaid.length === unpayable.length });
  }
  return games;
}

/** Runs out every clock, and waits without a word to the broker. Spoiled accounts are put right only at the last. */
async function letGamesEnd(world: World, patienceMs: number): Promise<void> {
  const { cast, journal, system, table } = world;
  for (const game of await table.open()) if (game.totalBids === 0) await bidOnChain(world, game);
  const lastDeadline = Math.max(0, ...(await table.open()).map(({ deadline }) => deadline));
  system.chain.warpClock(Math.max(0, lastDeadline - system.chain.now()));
  await waitUntil(async () => (await waitingGames(world)).every((game) => game.hasPaidAllItCan), patienceMs);

  const games = await waitingGames(world);
  journal.reckonings.push({
    slot: await system.chain.rpc.getSlot({ commitment: 'processed' }).send(),
    games,
  });
  for (const { token, unpayable } of games)
    for (const payee of unpayable) if (token) await putRight(system, payee, token);
  for (const { address } of cast.strangers)
    for (const token of tokensOf(world)) await putRight(system, address, token);
  await waitUntil(async () => {
    // A game that had yet to settle may have found more payees with no account.
    await openOwnAccounts(world);
    return (await table.open()).length === 0;
  }, patienceMs);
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
  await stopPilots(world);
  for (const stranger of world.cast.strangers) await spoilAll(world, stranger);
  // A payment whose fate was left open is decided once it can no longer land.
  world.system.chain.jumpBlocks(2 * BLOCKHASH_BLOCKS);
  await Promise.all([letGamesEnd(world, patienceMs), sleep(CLAIM_AGE_MS)]);
  await world.system.cron();
  await spendCredits(world);
  await letGamesEnd(world, patienceMs);
}
