/** The games that autopilot can play, as their objects last reported them. It may trail, and the game decides. */

import type { Address } from '@solana/kit';
import { fromStored, toStored } from '../../schema/encoding.ts';
import { migrate } from '../core/migrate.ts';
import type { GameScope, OpenGame, Prospect } from './client.ts';

const MAX_PROSPECTS = 50;

const FORMAT = [
  `CREATE TABLE open_games (
     id INTEGER PRIMARY KEY, seq INTEGER NOT NULL, asset TEXT NOT NULL, deadlineAt INTEGER, game TEXT NOT NULL);
   CREATE TABLE bidders (gameId INTEGER, wallet TEXT, bids INTEGER NOT NULL, PRIMARY KEY (gameId, wallet)) WITHOUT ROWID;`,
];

export class OpenGames {
  readonly #sql: SqlStorage;

  constructor(storage: DurableObjectStorage) {
    migrate(storage, 'open_games', FORMAT);
    this.#sql = storage.sql;
  }

  save(game: OpenGame): void {
    this.#sql.exec(
      `INSERT INTO open_games VALUES (?1, ?2, ?3, ?4, ?5)
       ON CONFLICT (id) DO UPDATE SET seq = ?2, deadlineAt = ?4, game = ?5 WHERE seq <= ?2`,
      game.gameId,
      game.seq,
      game.asset,
      game.deadlineAt,
      toStored(game),
    );
  }

  countBid(gameId: number, wallet: string): void {
    this.#sql.exec(
      'INSERT INTO bidders VALUES (?, ?, 1) ON CONFLICT (gameId, wallet) DO UPDATE SET bids = bids + 1',
      gameId,
      wallet,
    );
  }

  remove(gameId: number): void {
    this.#sql.exec('DELETE FROM open_games WHERE id = ?', gameId);
    this.#sql.exec('DELETE FROM bidders WHERE gameId = ?', gameId);
  }

  /** The wallet's own games first, then those that end soonest, then the newest of those with no bid. */
  prospects(wallet: Address, { asset, gameId }: GameScope): Prospect[] {
    return this.#sql
      .exec<{ game: string; bids: number | null }>(
        `SELECT game, bids FROM open_games LEFT JOIN bidders ON gameId = id AND wallet = ?1
         WHERE (?2 IS NULL OR asset = ?2) AND (?3 IS NULL OR id = ?3) AND (deadlineAt IS NULL OR deadlineAt > ?4)
         ORDER BY bids IS NULL, deadlineAt NULLS LAST, id DESC LIMIT ?5`,
        wallet,
        asset,
        gameId,
        Date.now(),
        MAX_PROSPECTS,
      )
      .toArray()
      .map(({ game, bids }) => ({ ...fromStored<OpenGame>(game), ownBids: bids ?? 0 }));
  }
}
