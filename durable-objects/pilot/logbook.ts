/** What an autopilot must remember across a crash, and the decisions that its owner can read. */
import type { Decision } from '../../schema/tower.ts';
import { migrate } from '../core/migrate.ts';

/** A bid that has been, or is about to be, handed to its game. `n` and `ownBids` count it in. */
export type Attempt = { id: string; gameId: number; n: number; ownBids: number; amountRaw: string };

/**
 * Keeps autopilot out of a game until the tower shows `n` bids in it and `until` has come. `ownBids` stands in for
 * the tower's count, which trails while a game's events are being fetched.
 */
export type Hold = { n: number; until: number; failures: number; ownBids: number; isContested?: boolean };

export type Flight = {
  attempt: Attempt | null;
  lastBidAt: number;
  wakeAt: number | null;
  holds: Record<number, Hold>;
};

const KEPT_DECISIONS = 200;
const GROUNDED: Flight = { attempt: null, lastBidAt: 0, wakeAt: null, holds: {} };

const FORMAT = [
  `CREATE TABLE flight (only INTEGER PRIMARY KEY, json TEXT NOT NULL);
   CREATE TABLE decisions (position INTEGER PRIMARY KEY, gameId INTEGER, reason TEXT NOT NULL, json TEXT NOT NULL);`,
];

export class Logbook {
  readonly #sql: SqlStorage;

  constructor(storage: DurableObjectStorage) {
    migrate(storage, 'logbook', FORMAT);
    this.#sql = storage.sql;
  }

  get flight(): Flight {
    const [row] = this.#sql.exec<{ json: string }>('SELECT json FROM flight').toArray();
    return row ? JSON.parse(row.json) : GROUNDED;
  }

  update(change: Partial<Flight>): void {
    this.#sql.exec('REPLACE INTO flight VALUES (1, ?)', JSON.stringify({ ...this.flight, ...change }));
  }

  wakeBy(at: number): void {
    if (at < (this.flight.wakeAt ?? Number.POSITIVE_INFINITY)) this.update({ wakeAt: at });
  }

  /** A wait is noted when its reason changes, so that a busy game does not push out the bids. */
  note(decision: Omit<Decision, 'ts'>): void {
    const { action, gameId, reason } = decision;
    const [last] = this.#sql
      .exec<{ reason: string }>(
        'SELECT reason FROM decisions WHERE ?1 IS NULL OR gameId IS NULL OR gameId = ?1 ORDER BY position DESC LIMIT 1',
        gameId,
      )
      .toArray();
    if (action === 'wait' && last?.reason === reason) return;
    const json = JSON.stringify({ ts: Date.now(), ...decision });
    this.#sql.exec('INSERT INTO decisions (gameId, reason, json) VALUES (?, ?, ?)', gameId, reason, json);
    this.#sql.exec(
      'DELETE FROM decisions WHERE position <= (SELECT max(position) FROM decisions) - ?',
      KEPT_DECISIONS,
    );
  }

  /** Newest first. */
  decisions(limit: number): Decision[] {
    return this.#sql
      .exec<{ json: string }>('SELECT json FROM decisions ORDER BY position DESC LIMIT ?', limit)
      .toArray()
      .map(({ json }) => JSON.parse(json));
  }
}
