/** The same bid and the same list on two brokers, one with ten times as much of everything. */
import { type Arena, type Player, withArena } from './arena.ts';
import { type Figure, mediansMs } from './figures.ts';

/** The small broker's agents, games and key holders. Each holder makes three bids. */
const SIZE = 100;
const AT_ONCE = 20;
const WARM_UP_ROUNDS = 200;
const ROUNDS = 200;

/** On Cloudflare each game has a thread of its own. Here the routine watch of 1,000 games would share the bid's. */
const OPTIONS = { vars: { FAUCET_DAILY_DRIPS: '10000', WATCH_INTERVAL_SEC: '3600' } };

type Probes = Record<'bid' | 'list', () => Promise<unknown>>;

async function fill(arena: Arena, size: number): Promise<Probes> {
  const players: Player[] = [];
  while (players.length < size) {
    const more = await arena.players(AT_ONCE);
    await Promise.all(more.map(async (player) => arena.bid(player, await arena.game(player))));
    players.push(...more);
  }
  const [player] = players as [Player];
  const gameId = await arena.game(player);
  const bidders = [...players, ...players, ...players];
  for (let start = 0; start < bidders.length; start += AT_ONCE) {
    await Promise.all(bidders.slice(start, start + AT_ONCE).map((holder) => arena.bid(holder, gameId)));
  }
  // A cursor past every game, and new each time, gets the first page without the cache.
  let cursor = 1e9;
  return {
    bid: () => arena.bid(player, gameId),
    list: () => arena.call(`/v1/games?limit=${SIZE}&cursor=${cursor++}`),
  };
}

export function growth(): Promise<Figure[]> {
  return withArena(OPTIONS, (small) =>
    withArena(OPTIONS, async (large) => {
      const both = [await fill(small, SIZE), await fill(large, 10 * SIZE)];
      const figures: Figure[] = [];
      for (const name of ['bid', 'list'] as const) {
        const works = both.map((probes) => probes[name]);
        await mediansMs(WARM_UP_ROUNDS, works);
        const [smallMs = 0, largeMs = 0] = await mediansMs(ROUNDS, works);
        const detail = `${largeMs.toFixed(1)} ms against ${smallMs.toFixed(1)} ms`;
        figures.push({
          measure: `A ${name} with ten times the games, bids, holders and agents`,
          value: largeMs / smallMs,
          unit: '×',
          atMost: 1.3,
          detail,
        });
      }
      return figures;
    }),
  );
}
