import { and, eq, lte, notExists, type SQL, sql } from 'drizzle-orm';
import { assetName } from '../../../program/chain/tokens.ts';
import type { Game } from '../../../program/client/state.ts';
import { agents, entries, games, SPLIT } from '../../../schema/tables.ts';
import type { Broker } from '../../core/broker.ts';
import { placeholders, statement, writeAll } from '../../core/statements.ts';
import { type Entry, entryWrite } from '../../money/payments/books.ts';
import type { GameRecord } from '../game-store.ts';
import { gameView } from '../views.ts';
import type { LoggedEvent } from './event-log.ts';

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

/** The agent whose entry it is, unless the entry has been inserted before. */
function uncounted(db: Broker['db']): SQL | undefined {
  const { key, wallet } = placeholders(entries);
  return and(
    eq(agents.address, wallet),
    notExists(db.select({ one: sql`1` }).from(entries).where(eq(entries.key, key))),
  );
}

const countBid = statement<Entry>((db) => {
  const { ts, gameId } = placeholders(entries);
  return db
    .update(agents)
    .set({ bids: sql`${agents.bids} + 1`, lastBidAt: sql`${ts}`, lastBidGameId: sql`${gameId}` })
    .where(uncounted(db));
});

const countWin = statement<Entry & { high: number; low: number }>((db) => {
  const low = sql`(${agents.winningsLow} + cast(${sql.placeholder('low')} as integer))`;
  const split = sql.raw(SPLIT.toString());
  const winningsHigh = sql`${agents.winningsHigh} + ${sql.placeholder('high')} + ${low} / ${split}`;
  return db
    .update(agents)
    .set({ wins: sql`${agents.wins} + 1`, winningsHigh, winningsLow: sql`${low} % ${split}` })
    .where(uncounted(db));
});

const gameWrite = statement<typeof games.$inferSelect>((db) => {
  const row = placeholders(games);
  const changing = (['seq', 'status', 'deadline', 'view'] as const).map((name) => [name, sql`${row[name]}`]);
  return db
    .insert(games)
    .values(row)
    .onConflictDoUpdate({
      target: games.id,
      set: { ...Object.fromEntries(changing), endedAt: sql`coalesce(${games.endedAt}, ${row.endedAt})` },
      setWhere: lte(games.seq, row.seq),
    });
});

/** An agent's totals go up before the entry is inserted, and so only once. */
function entryWrites(broker: Broker, entry: Entry): D1PreparedStatement[] {
  const insert = entryWrite(broker, entry);
  if (entry.kind === 'bid') return [countBid(broker, entry), insert];
  if (entry.role !== 'winner') return [insert];
  const wonRaw = entry.mint === broker.settings.TOKEN_MINT ? BigInt(entry.amountRaw) : 0n;
  return [countWin(broker, { ...entry, high: Number(wonRaw / SPLIT), low: Number(wonRaw % SPLIT) }), insert];
}

export function indexGame(broker: Broker, record: GameRecord, events: readonly LoggedEvent[]): Promise<void> {
  const { game } = record;
  const { gameId: id, address, seq, deadline } = game;
  const view = gameView(record);
  const facts = {
    status: view.status,
    mint: view.tokenMint,
    endedAt: view.gameOver ? Date.now() : null,
    view: JSON.stringify(view),
  };
  return writeAll(broker, [
    gameWrite(broker, { id, address, seq, deadline, checkedAt: 0, ...facts }),
    ...events.flatMap((event) => entryOf(game, event) ?? []).flatMap((entry) => entryWrites(broker, entry)),
  ]);
}
