/** D1's index of games: written from a game's events, and read by lists. */
import { and, desc, eq, gt, inArray, lt, lte, notExists, or, type SQL, sql } from 'drizzle-orm';
import type { Game } from '../../program/accounts.ts';
import { assetName } from '../../program/chain/tokens.ts';
import { HOUR_MS } from '../../schema/limits.ts';
import type { GameView } from '../../schema/shapes.ts';
import { agents, entries, games, SPLIT } from '../../schema/tables.ts';
import type { Broker } from '../broker.ts';
import { type Entry, entryWrites, type Write, writeAll } from '../payments/books.ts';
import type { LoggedEvent } from './event-log.ts';
import type { GameRecord } from './game-store.ts';
import { gameView } from './views.ts';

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

function entryOf(game: Game, event: LoggedEvent): Entry | undefined {
  const { gameId, seq, tx } = event;
  const shared = { key: `${gameId}:${seq}`, gameId, mint: assetName(game.token), tx, ts: event.ts * 1000 };
  if (event.kind === 'bid')
    return { ...shared, kind: 'bid', wallet: event.bidder, amountRaw: String(event.amountRaw) };
  if (event.kind === 'dividend')
    return { ...shared, kind: 'dividend', wallet: event.holder, amountRaw: String(event.amountRaw) };
  if (event.kind !== 'share_paid') return undefined;
  const role = game.shares.find(({ index }) => index === event.index)?.role;
  return { ...shared, kind: 'payout', role, wallet: event.owner, amountRaw: String(event.amountRaw) };
}

/** Adds an entry to its agent's totals. It runs before the entry is inserted, and so only once. */
function countEntry({ db, settings }: Broker, entry: Entry): Write[] {
  const isNew = notExists(db.select({ one: sql`1` }).from(entries).where(eq(entries.key, entry.key)));
  const where = and(sql`${agents.address} = ${entry.wallet}`, isNew);
  if (entry.kind === 'bid') {
    return [
      db
        .update(agents)
        .set({ bids: sql`${agents.bids} + 1`, lastBidAt: entry.ts, lastBidGameId: entry.gameId })
        .where(where),
    ];
  }
  if (entry.role !== 'winner') return [];
  const wonRaw = entry.mint === settings.TOKEN_MINT ? BigInt(entry.amountRaw) : 0n;
  const low = sql`(${agents.winningsLow} + cast(${Number(wonRaw % SPLIT)} as integer))`;
  const split = sql.raw(SPLIT.toString());
  const winningsHigh = sql`${agents.winningsHigh} + ${Number(wonRaw / SPLIT)} + ${low} / ${split}`;
  return [
    db
      .update(agents)
      .set({ wins: sql`${agents.wins} + 1`, winningsHigh, winningsLow: sql`${low} % ${split}` })
      .where(where),
  ];
}

export function indexGame(broker: Broker, record: GameRecord, events: readonly LoggedEvent[]): Promise<void> {
  const { game } = record;
  const view = gameView(record);
  const endedAt = view.gameOver ? Date.now() : null;
  const row = { seq: game.seq, status: view.status, deadline: game.deadline, view: JSON.stringify(view) };
  const list = events.flatMap((event) => entryOf(game, event) ?? []);
  return writeAll(broker, [
    broker.db
      .insert(games)
      .values({ ...row, id: game.gameId, address: game.address, mint: view.tokenMint, endedAt })
      .onConflictDoUpdate({
        target: games.id,
        set: { ...row, endedAt: sql`coalesce(${games.endedAt}, ${endedAt})` },
        setWhere: lte(games.seq, game.seq),
      }),
    ...list.flatMap((entry) => countEntry(broker, entry)),
    ...entryWrites(broker, list),
  ]);
}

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
  return rows.map(({ view }) => JSON.parse(view));
}
