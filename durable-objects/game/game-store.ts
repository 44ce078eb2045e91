import type { Signature } from '@solana/kit';
import type { MintPowers } from '../../program/chain/tokens.ts';
import type { Fence } from '../../program/client/batch.ts';
import type { Game, TransferFee } from '../../program/client/state.ts';
import { fromStored, toStored } from '../../schema/encoding.ts';
import { Refusal } from '../../schema/errors.ts';
import { migrate } from '../core/migrate.ts';
import { Signal } from '../core/signal.ts';

/** The newest confirmed state of a game. */
export type GameRecord = {
  game: Game;
  /** A slot at which the chain was at least as far as `game`. */
  slot: bigint;
  transferFee: TransferFee | null;
  /** Unknown in a SOL game, and in format 1. */
  mintPowers?: MintPowers;
  /** As the broker's last batch left it. Format 1 had none. */
  fence?: Fence;
  /** Set once the account is known to be gone. */
  ending: 'closed' | 'cancelled' | null;
  /** The transaction that paid each share, by the share's index. */
  shareTxs: Record<number, Signature | null>;
};

const FORMAT = ['CREATE TABLE game (only INTEGER PRIMARY KEY, record TEXT NOT NULL)'];

export class GameStore {
  readonly changed = new Signal();
  readonly #sql: SqlStorage;
  #record: GameRecord | undefined;

  constructor(storage: DurableObjectStorage) {
    migrate(storage, 'game', FORMAT);
    this.#sql = storage.sql;
    const [row] = this.#sql.exec<{ record: string }>('SELECT record FROM game').toArray();
    this.#record = row && fromStored(row.record);
  }

  /** Undefined until the game has been seen on the chain. */
  get known(): GameRecord | undefined {
    return this.#record;
  }

  get record(): GameRecord {
    if (!this.#record) throw new Refusal('game_not_found');
    return this.#record;
  }

  get game(): Game {
    return this.record.game;
  }

  get isOver(): boolean {
    return this.game.settled || this.record.ending !== null;
  }

  save(record: GameRecord): void {
    this.#sql.exec('INSERT OR REPLACE INTO game VALUES (1, ?)', toStored(record));
    this.#record = record;
    this.changed.notify();
  }
}
