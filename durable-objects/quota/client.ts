import type { Broker } from '../core/broker.ts';
import { type Remote, remote } from '../core/remote.ts';

/** A claim with a `share` must also fit, with the others of that name, in the share's own limit. */
export type Claim = {
  id: string;
  amount: number;
  limit: number;
  windowMs: number;
  share?: { name: string; limit: number };
};

/** Which limit a claim does not fit, and the milliseconds until some of that is free again. */
export type Shortfall = { of: 'budget' | 'share'; waitMs: number };

export interface QuotaApi {
  /** Nothing if the claim fits or was already taken. */
  check(claim: Claim): Shortfall | undefined;
  /** Like `check`, and takes the claim if it fits. */
  take(claim: Claim): Promise<Shortfall | undefined>;
  /** Makes a claim that was taken count for what was `spent`, whether that fits or not. */
  settle(id: string, spent: number): void;
  giveBack(id: string): void;
}

export function quotaObject({ env }: Broker, name: string): Remote<QuotaApi> {
  return remote(env.QUOTA, name);
}
