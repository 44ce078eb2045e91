/** Who holds each floor, and what the tower needs to know of each wallet's config. */
import type { Address } from '@solana/kit';
import { Refusal } from '../../schema/errors.ts';
import type { Settings } from '../../schema/settings.ts';
import { type FloorView, TOTAL_FLOORS } from '../../schema/tower.ts';
import { TOWER } from '../core/jobs/runners.ts';
import { migrate } from '../core/migrate.ts';

/** A floor with a wallet and no `since` is reserved: its fee is on the way. */
type Row = {
  n: number;
  wallet: Address | null;
  agentId: string | null;
  since: number | null;
  cooldownUntil: number | null;
  version: number | null;
};

const FORMAT = [
  `CREATE TABLE floors (n INTEGER PRIMARY KEY, wallet TEXT UNIQUE, agentId TEXT, since INTEGER, cooldownUntil INTEGER);
   CREATE TABLE wallets (wallet TEXT PRIMARY KEY, version INTEGER NOT NULL, plays INTEGER NOT NULL) WITHOUT ROWID;`,
];

export class Floors {
  readonly #sql: SqlStorage;
  readonly #settings: Settings;

  constructor(storage: DurableObjectStorage, settings: Settings) {
    migrate(storage, 'floors', FORMAT);
    this.#sql = storage.sql;
    this.#settings = settings;
  }

  all(): FloorView[] {
    const rows = new Map(this.#select('true').map((row) => [row.n, row]));
    return Array.from({ length: TOTAL_FLOORS }, (_, index) => this.#view(index + 1, rows.get(index + 1)));
  }

  get(n: number): FloorView {
    return this.#view(n, this.#select('n = ?', n)[0]);
  }

  ownedBy(wallet: Address): FloorView | undefined {
    const [row] = this.#select('wallet = ? AND since IS NOT NULL', wallet);
    return row && this.#view(row.n, row);
  }

  checkFree(n: number, wallet: Address): void {
    const [held] = this.#select('wallet = ?', wallet);
    if (held) throw new Refusal('already_owns_floor', undefined, { n: held.n });
    const { status, cooldown_until } = this.get(n);
    if (status === 'occupied') throw new Refusal('floor_taken');
    if (status === 'cooldown') throw new Refusal('floor_cooling_down', undefined, { cooldown_until });
  }

  reserve(n: number, wallet: Address, agentId: string | null): void {
    this.#sql.exec('INSERT OR REPLACE INTO floors VALUES (?, ?, ?, NULL, NULL)', n, wallet, agentId);
  }

  cancelReservation(n: number): void {
    this.#sql.exec('DELETE FROM floors WHERE n = ?', n);
  }

  occupy(n: number): FloorView {
    this.#sql.exec('UPDATE floors SET since = ? WHERE n = ?', Date.now(), n);
    return this.get(n);
  }

  release(n: number, wallet: Address): FloorView {
    if (this.get(n).owner !== wallet) throw new Refusal('not_floor_owner');
    const cooldownUntil = Date.now() + this.#settings.FLOOR_COOLDOWN_SEC * 1000;
    this.#sql.exec('REPLACE INTO floors VALUES (?, NULL, NULL, NULL, ?)', n, cooldownUntil);
    return this.get(n);
  }

  /** Reports may arrive out of order, so only a newer version counts. Version 0 is a wallet with no config. */
  noteConfig(wallet: Address, version: number, plays: boolean): void {
    this.#sql.exec(
      `INSERT INTO wallets VALUES (?1, ?2, ?3)
       ON CONFLICT (wallet) DO UPDATE SET version = ?2, plays = ?3 WHERE version < ?2`,
      wallet,
      version,
      Number(plays),
    );
  }

  knows(wallet: Address): boolean {
    return this.#sql.exec('SELECT 1 FROM wallets WHERE wallet = ?', wallet).toArray().length > 0;
  }

  /** The wallets whose autopilot is on. */
  playing(): Address[] {
    return this.#sql
      .exec<{ wallet: Address }>(
        `SELECT wallet FROM floors CROSS JOIN wallets USING (wallet)
         WHERE plays AND agentId IS NOT NULL AND since IS NOT NULL`,
      )
      .toArray()
      .map(({ wallet }) => wallet);
  }

  #select(where: string, ...values: (string | number)[]): Row[] {
    return this.#sql
      .exec<Row>(
        `SELECT floors.*, version FROM floors LEFT JOIN wallets USING (wallet) WHERE ${where}`,
        ...values,
      )
      .toArray();
  }

  #view(n: number, row: Row | undefined): FloorView {
    const { FLOOR_FEE_RAW, TOKEN_MINT, TOKEN_DECIMALS } = this.#settings;
    const owned = row?.since ? row : undefined;
    const cooldownUntil = row?.cooldownUntil && row.cooldownUntil > Date.now() ? row.cooldownUntil : null;
    return {
      n,
      status: row?.wallet ? 'occupied' : cooldownUntil ? 'cooldown' : 'vacant',
      owner: owned?.wallet ?? null,
      claim_fee_raw: FLOOR_FEE_RAW.toString(),
      claim_fee_mint: TOKEN_MINT,
      claim_fee_decimals: TOKEN_DECIMALS,
      occupied_since: owned?.since ?? null,
      cooldown_until: cooldownUntil,
      config_version: owned?.version || null,
      owner_agent_id: owned?.agentId ?? null,
      tower_id: TOWER.name,
    };
  }
}
