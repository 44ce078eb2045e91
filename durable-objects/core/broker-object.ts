import { DurableObject } from 'cloudflare:workers';
import { Refusal } from '../../schema/errors.ts';
import { type Broker, brokerOf } from './broker.ts';
import type { Env } from './env.ts';
import type { Outcome } from './remote.ts';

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
