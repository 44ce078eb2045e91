/** Lists of games, from D1's index. */
import { and, desc, eq, gt, inArray, lt, or, type SQL } from 'drizzle-orm';
import { HOUR_MS } from '../../schema/limits.ts';
import type { GameView } from '../../schema/shapes.ts';
import { games } from '../../schema/tables.ts';
import type { Broker } from './broker.ts';

export const GAME_FILTERS = ['live', 'warmup', 'settled', 'cancelled', 'all'] as const;

export type GameQuery = {
  warmup: boolean;
  limit: number;
  status?: (typeof GAME_FILTERS)[number];
  cursor?: number;
  mint?: string;
};

/** How long a finished game stays in the default list. */
const RECENT_MS = HOUR_MS;

function matching({ status, warmup }: GameQuery): SQL | undefined {
  if (status === 'all') return undefined;
  if (status === 'settled') return inArray(games.status, ['settled', 'closed']);
  if (status) return eq(games.status, status);
  const recentlyEnded = and(gt(games.endedAt, Date.now() - RECENT_MS), gt(games.deadline, 0));
  return or(inArray(games.status, warmup ? ['live', 'warmup'] : ['live']), recentlyEnded);
}

/** Newest first. `cursor` is the id of the last game of the page before. */
export async function listGames({ db }: Broker, query: GameQuery): Promise<GameView[]> {
  const { cursor, mint, limit } = query;
  const rows = await db
    .select({ view: games.view })
    .from(games)
    .where(
      and(
        matching(query),
        cursor === undefined ? undefined : lt(games.id, cursor),
        mint ? eq(games.mint, mint) : undefined,
      ),
    )
    .orderBy(desc(games.id))
    .limit(limit);
  return rows.map(({ view }) => {
    const game: GameView = JSON.parse(view);
    // Format 1 stored none.
    game.warnings ??= [];
    return game;
  });
}
