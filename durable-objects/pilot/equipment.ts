/** One wallet's strategy config, and the operators who may change it. */

import type { Address } from '@solana/kit';
import { Refusal } from '../../schema/errors.ts';
import { MAX_OPERATORS_PER_AGENT } from '../../schema/limits.ts';
import type { ConfigView, OperatorsView, StrategyConfig } from '../../schema/tower.ts';
import { migrate } from '../core/migrate.ts';
import type { OperatorChange } from './client.ts';

const FORMAT = [
  `CREATE TABLE config (only INTEGER PRIMARY KEY, json TEXT NOT NULL);
   CREATE TABLE operators (position INTEGER PRIMARY KEY, wallet TEXT NOT NULL UNIQUE, addedAt INTEGER NOT NULL);`,
];

export class Equipment {
  readonly #sql: SqlStorage;
  readonly #owner: Address;

  constructor(storage: DurableObjectStorage, owner: Address) {
    migrate(storage, 'equipment', FORMAT);
    this.#sql = storage.sql;
    this.#owner = owner;
  }

  config(): ConfigView | undefined {
    const [row] = this.#sql.exec<{ json: string }>('SELECT json FROM config').toArray();
    return row && JSON.parse(row.json);
  }

  setConfig(signer: Address, expectedVersion: number, config: StrategyConfig): ConfigView {
    if (signer !== this.#owner && !this.operators().operators.some(({ wallet }) => wallet === signer))
      throw new Refusal('signer_not_authorized');
    const version = this.config()?.version ?? 0;
    if (version !== expectedVersion) throw new Refusal('version_mismatch', undefined, { version });
    const next = {
      agent_wallet: this.#owner,
      version: version + 1,
      updated_at: Date.now(),
      updated_by: signer,
      config,
    };
    this.#sql.exec('REPLACE INTO config VALUES (1, ?)', JSON.stringify(next));
    return next;
  }

  operators(): OperatorsView {
    const owner = this.#owner;
    const operators = this.#sql
      .exec<{ wallet: string; addedAt: number }>('SELECT wallet, addedAt FROM operators ORDER BY position')
      .toArray()
      .map(({ wallet, addedAt }) => ({
        wallet,
        role: 'operator' as const,
        added_at: addedAt,
        added_by: owner,
      }));
    return { agent_wallet: owner, owner, operators, count: operators.length };
  }

  changeOperators(signer: Address, { op, wallets }: OperatorChange): OperatorsView {
    if (signer !== this.#owner) throw new Refusal('signer_not_owner');
    const before = this.operators().operators.map(({ wallet }) => wallet as Address);
    const others = before.filter((wallet) => !wallets.includes(wallet));
    const after = new Set({ add: [...before, ...wallets], remove: others, set: wallets }[op]);
    if (after.size > MAX_OPERATORS_PER_AGENT)
      throw new Refusal('limit_reached', undefined, { limit: MAX_OPERATORS_PER_AGENT });
    for (const wallet of before) {
      if (!after.has(wallet)) this.#sql.exec('DELETE FROM operators WHERE wallet = ?', wallet);
    }
    for (const wallet of after)
      this.#sql.exec('INSERT OR IGNORE INTO operators (wallet, addedAt) VALUES (?, ?)', wallet, Date.now());
    return this.operators();
  }
}
