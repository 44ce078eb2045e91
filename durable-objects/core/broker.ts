import { createKeyPairSignerFromBytes, type KeyPairSigner } from '@solana/kit';
import { type DrizzleD1Database, drizzle } from 'drizzle-orm/d1';
import { Chain } from '../../program/chain/chain.ts';
import { parseSettings, type Settings } from '../../schema/settings.ts';
import type { Env } from './env.ts';

export type BrokerKeys = Record<'feePayer' | 'relay' | 'faucet' | 'receipt', KeyPairSigner>;

/** What all code works with: the bindings, the checked settings, D1, the cluster and the broker's own keys. */
export class Broker {
  readonly env: Env;
  readonly settings: Settings;
  readonly db: DrizzleD1Database;
  readonly chain: Chain;
  #keys: BrokerKeys | undefined;

  constructor(env: Env) {
    this.env = env;
    this.settings = parseSettings(env);
    this.db = drizzle(env.DB);
    this.chain = new Chain(this.settings);
  }

  async keys(): Promise<BrokerKeys> {
    // The value is cached, not the promise: one made by a request that is then cut off would never resolve.
    this.#keys ??= {
      feePayer: await createKeyPairSignerFromBytes(this.settings.FEE_PAYER_KEY),
      relay: await createKeyPairSignerFromBytes(this.settings.RELAY_KEY),
      faucet: await createKeyPairSignerFromBytes(this.settings.FAUCET_KEY),
      receipt: await createKeyPairSignerFromBytes(this.settings.RECEIPT_KEY),
    };
    return this.#keys;
  }
}

const brokers = new WeakMap<Env, Broker>();

export function brokerOf(env: Env): Broker {
  const broker = brokers.get(env) ?? new Broker(env);
  brokers.set(env, broker);
  return broker;
}
