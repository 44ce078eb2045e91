import { type OperationState, type Runner, runnerOf } from '../../../schema/operation-id.ts';
import type { Broker } from '../broker.ts';
import { type Remote, remote } from '../remote.ts';
import type { JobObject } from './job-object.ts';

export const LOBBY: Runner = { kind: 'lobby', name: 'main' };
export const TOWER: Runner = { kind: 'tower', name: 'v0' };

export function runnerObject({ env }: Broker, { kind, name }: Runner): Remote<JobObject> {
  return remote({ game: env.GAME, agent: env.AGENT, lobby: env.LOBBY, tower: env.TOWER }[kind], name);
}

export async function readOperation(broker: Broker, id: string): Promise<OperationState | undefined> {
  const runner = runnerOf(id);
  return runner && runnerObject(broker, runner).operation(id);
}
