import type { Address } from '@solana/kit';
import type { ConfigView, Decision, OperatorsView, StrategyConfig } from '../../schema/tower.ts';
import type { Broker } from '../core/broker.ts';
import { type Remote, remote } from '../core/remote.ts';
import type { Mandate } from '../core/signed-nonces.ts';

export type OperatorChange = { op: 'add' | 'remove' | 'set'; wallets: Address[] };

export interface PilotApi {
  /** Says that a game or the floor has changed, so that the autopilot looks again. */
  nudge(): void;
  config(): ConfigView | undefined;
  setConfig(mandate: Mandate, expectedVersion: number, config: StrategyConfig): Promise<ConfigView>;
  operators(): OperatorsView;
  changeOperators(mandate: Mandate, change: OperatorChange): OperatorsView;
  logbook(limit: number): { decisions: Decision[]; next_check_at: number | null };
}

export function pilotObject({ env }: Broker, wallet: Address): Remote<PilotApi> {
  return remote(env.PILOT, wallet);
}
