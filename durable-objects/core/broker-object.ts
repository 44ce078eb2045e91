import { DurableObject } from 'cloudflare:workers';
import { type Failure, Refusal } from '../../schema/errors.ts';
import { type Broker, brokerOf } from './broker.ts';
import type { Env } from './env.ts';

export type Outcome = { value: unknown } | { failure: Failure };

/**
 * Brings an object's SQLite up to date. `steps` is append-only: its length is the format's version, and a
 * released step never changes.
 */
export function migrate(storage: DurableObjectStorage, format: string, steps: readonly string[]): void {
  storage.sql.exec('CREATE TABLE IF NOT EXISTS formats (name TEXT PRIMARY KEY, version INTEGER NOT NULL)');
  const [row] = storage.sql
    .exec<{ version: number }>('SELECT version FROM formats WHERE name = ?', format)
    .toArray();
  const version = row?.version ?? 0;
  if (version > steps.length)
    throw new Error(`Stored format ${format} ${version} is newer than this release`);
  if (version === steps.length) return;
  storage.transactionSync(() => {
    for (const step of steps.slice(version)) storage.sql.exec(step);
    storage.sql.exec('INSERT OR REPLACE INTO formats VALUES (?, ?)', format, steps.length);
  });
}

export abstract class BrokerObject extends DurableObject<Env> {
  protected readonly broker: Broker;
  /** The name by which the object is addressed. */
  protected readonly name: string;

  constructor(ctx: DurableObjectState, env: Env) {
    super(ctx, env);
    this.broker = brokerOf(env);
    // Kept, because an object that is woken by its alarm is not always told its name.
    const stored = ctx.storage.kv.get<string>('name');
    this.name = stored ?? ctx.id.name ?? '';
    if (stored === undefined && this.name) ctx.storage.kv.put('name', this.name);
  }

  /** The way in for `remote`. An error loses its class between objects, so a refusal travels as data. */
  async invoke(method: string, args: unknown[]): Promise<Outcome> {
    try {
      return { value: await Reflect.apply(Reflect.get(this, method) as () => unknown, this, args) };
    } catch (error) {
      if (error instanceof Refusal) return { failure: error.failure };
      throw error;
    }
  }
}
