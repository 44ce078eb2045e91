import type { Address } from '@solana/kit';
import type { Broker } from '../core/broker.ts';
import { type Remote, remote } from '../core/remote.ts';
import type { PilotObject } from './pilot-object.ts';

export function pilotObject({ env }: Broker, wallet: Address): Remote<PilotObject> {
  return remote(env.PILOT, wallet);
}
