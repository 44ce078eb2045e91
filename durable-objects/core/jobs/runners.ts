import { type OperationState, type Runner, runnerOf } from '../../../schema/operation-id.ts';
import type { Broker } from '../broker.ts';
import { type Remote, remote } from '../remote.ts';

/** What every object that runs operations answers to. */
export interface RunnerApi {
  /** For the cron handler and the operator: tries every job now, and sets the alarm anew in case it was lost. */
  wake(): Promise<void>;
  hasJob(id: string): boolean;
  operation(id: string): OperationState | undefined;
  awaitOperation(id: string, timeoutMs: number): Promise<OperationState>;
  /** Like `operation`, but one that never arrived is recorded as failed, so that it cannot start later. */
  preclude(id: string): OperationState;
  /** Whether the operation may yet settle or spend the payment that it claimed. */
  stillNeedsPayment(id: string): boolean;
}

export const LOBBY: Runner = { kind: 'lobby', name: 'main' };
export const TOWER: Runner = { kind: 'tower', name: 'v0' };

export function runnerObject({ env }: Broker, { kind, name }: Runner): Remote<RunnerApi> {
  return remote({ game: env.GAME, agent: env.AGENT, lobby: env.LOBBY, tower: env.TOWER }[kind], name);
}

export async function readOperation(broker: Broker, id: string): Promise<OperationState | undefined> {
  const runner = runnerOf(id);
  return runner && runnerObject(broker, runner).operation(id);
}
