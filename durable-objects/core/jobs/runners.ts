import { type OperationState, type Runner, runnerOf } from '../../../schema/operation-id.ts';
import type { stuckJobs } from '../../../schema/tables.ts';
import type { Broker } from '../broker.ts';
import { type Remote, remote } from '../remote.ts';
import type { Finding } from '../sending/held.ts';

/** What every object that runs operations answers to. */
export interface RunnerApi {
  /** For the cron handler and the operator: tries every job now, and sets the alarm anew in case it was lost. */
  wake(): Promise<void>;
  /** The operator's word on the transaction that a job is held for. False if the job is not held for `subject`. */
  resolve(jobId: string, subject: string, finding: Finding): Promise<boolean>;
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

/** The id that a job on the list of stuck ones has in its runner. */
export function jobIdOf({ id, runnerKind, runnerName }: typeof stuckJobs.$inferSelect): string {
  return id.slice(`${runnerKind}:${runnerName}:`.length);
}
