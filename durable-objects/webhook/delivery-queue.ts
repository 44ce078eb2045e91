import { DAY_MS, HOUR_MS } from '../../schema/limits.ts';
import type { WebhookEvent } from '../../schema/webhook-events.ts';
import { migrate } from '../core/migrate.ts';

export type Delivery = {
  position: number;
  id: string;
  gameId: number;
  body: string;
  attempts: number;
  createdAt: number;
  dueAt: number;
};

export const MAX_BACKLOG = 5000;
const RETRY_FOR_MS = DAY_MS;
const FIRST_BACKOFF_MS = 1000;
const LONGEST_BACKOFF_MS = HOUR_MS;

/** Only the first delivery of each game has a `dueAt`. `marks` has the last event taken from each game. */
const FORMAT = [
  `CREATE TABLE deliveries (
     position INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL, gameId INTEGER NOT NULL, body TEXT NOT NULL,
     attempts INTEGER NOT NULL DEFAULT 0, createdAt INTEGER NOT NULL, dueAt INTEGER);
   CREATE INDEX deliveries_by_game ON deliveries (gameId, position);
   CREATE INDEX deliveries_by_due ON deliveries (dueAt) WHERE dueAt IS NOT NULL;
   CREATE TABLE marks (gameId INTEGER PRIMARY KEY, seq INTEGER NOT NULL, at INTEGER NOT NULL);
   CREATE INDEX marks_by_age ON marks (at);`,
];

/** What one webhook has yet to be sent. Each game's events leave in order, and no game waits for another. */
export class DeliveryQueue {
  readonly #sql: SqlStorage;

  constructor(storage: DurableObjectStorage) {
    migrate(storage, 'deliveries', FORMAT);
    this.#sql = storage.sql;
  }

  /** Takes those of a game's events that it has not had, and returns how many old ones had to make room. */
  add(gameId: number, events: readonly WebhookEvent[], now: number): number {
    const [mark] = this.#sql
      .exec<{ seq: number }>('SELECT seq FROM marks WHERE gameId = ?', gameId)
      .toArray();
    const fresh = events.filter(({ data }) => data.seq > (mark?.seq ?? 0));
    const last = fresh.at(-1);
    if (!last) return 0;
    for (const event of fresh) {
      this.#sql.exec(
        'INSERT INTO deliveries (id, gameId, body, createdAt) VALUES (?, ?, ?, ?)',
        event.id,
        gameId,
        JSON.stringify(event),
        now,
      );
    }
    this.#sql.exec('INSERT OR REPLACE INTO marks VALUES (?, ?, ?)', gameId, last.data.seq, now);
    this.#sql.exec('DELETE FROM marks WHERE at < ?', now - RETRY_FOR_MS);
    this.#promote(gameId);
    return this.#remove(
      'position <= (SELECT position FROM deliveries ORDER BY position DESC LIMIT 1 OFFSET ?)',
      MAX_BACKLOG,
    );
  }

  /** The first delivery of each game, soonest due first. */
  heads(limit: number): Delivery[] {
    return this.#sql
      .exec<Delivery>(
        'SELECT * FROM deliveries WHERE dueAt IS NOT NULL ORDER BY dueAt, position LIMIT ?',
        limit,
      )
      .toArray();
  }

  finish({ position }: Delivery): void {
    this.#remove('position = ?', position);
  }

  /** Sets the next attempt, and returns how many of the game's deliveries were given up for their age. */
  fail({ position, gameId, attempts }: Delivery, now: number, askedWaitMs = 0): number {
    const waitMs = Math.min(Math.max(FIRST_BACKOFF_MS * 2 ** attempts, askedWaitMs), LONGEST_BACKOFF_MS);
    this.#sql.exec(
      'UPDATE deliveries SET attempts = attempts + 1, dueAt = ? WHERE position = ?',
      now + Math.ceil(waitMs),
      position,
    );
    return this.#remove('gameId = ? AND createdAt <= ?', gameId, now - RETRY_FOR_MS);
  }

  clear(): void {
    this.#sql.exec('DELETE FROM deliveries');
    this.#sql.exec('DELETE FROM marks');
  }

  #remove(where: string, ...values: number[]): number {
    const removed = this.#sql
      .exec<{ gameId: number }>(`DELETE FROM deliveries WHERE ${where} RETURNING gameId`, ...values)
      .toArray();
    for (const gameId of new Set(removed.map((row) => row.gameId))) this.#promote(gameId);
    return removed.length;
  }

  #promote(gameId: number): void {
    this.#sql.exec(
      `UPDATE deliveries SET dueAt = createdAt
       WHERE dueAt IS NULL AND position = (SELECT min(position) FROM deliveries WHERE gameId = ?)`,
      gameId,
    );
  }
}
