import type { Broker } from '../../durable-objects/core/broker.ts';
import { type GameQuery, listGames } from '../../durable-objects/core/list-games.ts';
import type { GameView } from '../../schema/shapes.ts';

export type GamePage = { games: GameView[]; next_cursor: string | null };

/** With the time that the index takes to follow a game, a list is at most a second old. */
const TTL_MS = 800;
const MAX_PAGES = 64;

let pages = new Map<string, { page: GamePage; at: number }>();

/** So that a caller who has just changed a game sees the change. */
export function forgetGameLists(): void {
  pages = new Map();
}

export async function gamePage(broker: Broker, query: GameQuery): Promise<GamePage> {
  const key = `${query.warmup} ${query.status} ${query.limit} ${query.cursor}`;
  const cache = pages;
  const at = Date.now();
  const cached = cache.get(key);
  if (cached && at - cached.at < TTL_MS) return cached.page;
  const found = await listGames(broker, { ...query, limit: query.limit + 1 });
  const games = found.slice(0, query.limit);
  const page = { games, next_cursor: found.length > games.length ? String(games.at(-1)?.gameId) : null };
  if (cache.size >= MAX_PAGES) cache.clear();
  cache.set(key, { page, at });
  return page;
}
