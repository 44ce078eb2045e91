import type { Broker } from '../core/broker.ts';
import { type Remote, remote } from '../core/remote.ts';

export type Claim = { id: string; amount: number; limit: number; windowMs: number };

export interface QuotaApi {
  /** 0 if the claim fits or was already taken, else the milliseconds until some of the budget is free again. */
  waitMs(claim: Claim): number;
  /** Like `waitMs`, and takes the claim if it fits. */
  take(claim: Claim): Promise<number>;
  giveBack(id: string): void;
}

export function quotaObject({ env }: Broker, name: string): Remote<QuotaApi> {
  return remote(env.QUOTA, name);
}
