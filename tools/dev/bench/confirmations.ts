/** Bids and payouts on a chain that takes 400 ms to confirm. */
import { cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { tokenAccountAddress } from '../../../program/client/addresses.ts';
import { type Arena, type Landed, type Player, withArena } from './arena.ts';
import { type Figure, median, mediansMs, timeMs } from './figures.ts';

export const CONFIRM_MS = 400;
export const HOT_AGENTS = 32;
const GAMES = 20;

async function oneBid(arena: Arena, player: Player, gameId: number): Promise<Figure[]> {
  const [baselineMs = 0, managedMs = 0] = await mediansMs(15, [
    () => arena.bidByTicket(player, gameId),
    () => arena.bid(player, gameId),
  ]);
  const detail = `${managedMs.toFixed(0)} ms against ${baselineMs.toFixed(0)} ms`;
  return [
    {
      measure: 'Managed bid, over the ticket flow',
      value: managedMs / baselineMs,
      unit: '×',
      atMost: 0.6,
      detail,
    },
    {
      measure: 'Managed bid, in confirmations',
      value: managedMs / CONFIRM_MS,
      unit: '',
      atMost: 1.25,
      detail: 'median of 15',
    },
  ];
}

export async function inTurn(count: number, bid: () => Promise<Landed>): Promise<Landed[]> {
  const landed: Landed[] = [];
  while (landed.length < count) landed.push(await bid());
  return landed;
}

/** Each player sends ten bids, one after another. */
export async function rush(
  arena: Arena,
  players: Player[],
  gameId: number,
): Promise<{ landed: Landed[]; perConfirmation: number; detail: string }> {
  let landed: Landed[] = [];
  const tookMs = await timeMs(async () => {
    landed = (await Promise.all(players.map((player) => inTurn(10, () => arena.bid(player, gameId))))).flat();
  });
  const detail = `${landed.length} bids in ${new Set(landed.map(({ tx }) => tx)).size} transactions`;
  return { landed, perConfirmation: landed.length / (tookMs / CONFIRM_MS), detail };
}

async function hotGame(arena: Arena, players: Player[], gameId: number): Promise<Figure> {
  const { landed, perConfirmation, detail } = await rush(arena, players, gameId);
  const inOrder = landed.toSorted((a, b) => a.n - b.n);
  if (
    inOrder.some(({ n, amountRaw }, index) => n !== (inOrder[0]?.n ?? 0) + index || Number(amountRaw) !== n)
  ) {
    throw new Error('The bids of the hot game did not land one after another.');
  }
  return {
    measure: `One game, ${HOT_AGENTS} agents: bids a confirmation`,
    value: perConfirmation,
    unit: '',
    atLeast: 7,
    detail,
  };
}

function cpuTimes(): { busy: number; all: number } {
  const total = (pick: (times: ReturnType<typeof cpus>[number]['times']) => number): number =>
    cpus().reduce((sum, { times }) => sum + pick(times), 0);
  const busy = total(({ user, nice, sys, irq }) => user + nice + sys + irq);
  return { busy, all: busy + total(({ idle }) => idle) };
}

async function manyGames(arena: Arena, seats: { player: Player; gameId: number }[]): Promise<Figure> {
  const play = ({ player, gameId }: (typeof seats)[number]): Promise<number> =>
    timeMs(() => inTurn(15, () => arena.bid(player, gameId)));
  const [aloneMs = 0] = await Promise.all(seats.slice(0, 1).map(play));
  const before = cpuTimes();
  // Real games do not all start in the same millisecond.
  const togetherMs = await Promise.all(
    seats.map((seat, index) => sleep((index * CONFIRM_MS) / seats.length).then(() => play(seat))),
  );
  const after = cpuTimes();
  const cores = ((after.busy - before.busy) / (after.all - before.all)) * cpus().length;
  const detail = `the median game ${(aloneMs / median(togetherMs)).toFixed(2)}×, with ${cores.toFixed(1)} cores busy`;
  return {
    measure: `${GAMES} games at once: the slowest, over its speed alone`,
    value: aloneMs / Math.max(...togetherMs),
    unit: '×',
    atLeast: 0.8,
    detail,
  };
}

async function payoutDelayMs(arena: Arena, player: Player): Promise<number> {
  const { chain, config } = arena.system;
  const { newDeadline } = await arena.bid(
    player,
    await arena.game(player, { roundDurationSec: 2, creatorBps: 0, devBps: 1500 }),
  );
  const account = await tokenAccountAddress(player.address, config.houseToken);
  const balance = async (): Promise<string> =>
    (await chain.rpc.getTokenAccountBalance(account, { commitment: 'confirmed' }).send()).value.amount;
  const before = await balance();
  while ((await balance()) === before) {
    if (Date.now() > newDeadline * 1000 + 30_000) throw new Error('The winner was not paid.');
    await sleep(10);
  }
  return Date.now() - newDeadline * 1000;
}

async function payout(arena: Arena, player: Player): Promise<Figure> {
  const delays: number[] = [];
  while (delays.length < 5) delays.push(await payoutDelayMs(arena, player));
  return {
    measure: 'Deadline to winner paid',
    value: Math.max(...delays),
    unit: ' ms',
    atMost: 1000 + CONFIRM_MS,
    detail: 'the worst of 5',
  };
}

export function confirmations(): Promise<Figure[]> {
  return withArena({}, async (arena) => {
    const players = await arena.players(HOT_AGENTS);
    const [first] = players as [Player];
    const seats = await Promise.all(
      players.slice(0, GAMES).map(async (player) => ({ player, gameId: await arena.game(player) })),
    );
    const [single, hot] = [await arena.game(first), await arena.game(first)];
    // Warms the compiler and every object.
    await Promise.all([
      ...seats.map(({ player, gameId }) => inTurn(5, () => arena.bid(player, gameId))),
      ...players.map((player) => arena.bid(player, hot)),
    ]);
    arena.system.chain.setConfirmMs(CONFIRM_MS);
    await inTurn(8, () => arena.bid(first, single));
    return [
      ...(await oneBid(arena, first, single)),
      await hotGame(arena, players, hot),
      await manyGames(arena, seats),
      await payout(arena, first),
    ];
  });
}
