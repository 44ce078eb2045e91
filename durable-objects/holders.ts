import { type Holder, holderOf, type OperationState } from '../schema/operation-id.ts';
import type { Broker } from './broker.ts';
import type { JobObject } from './jobs/job-object.ts';
import { type Remote, remote } from './remote.ts';

export const LOBBY: Holder = { kind: 'lobby', name: 'main' };
export const TOWER: Holder = { kind: 'tower', name: 'v0' };

export function holderObject({ env }: Broker, { kind, name }: Holder): Remote<JobObject> {
  return remote({ game: env.GAME, agent: env.AGENT, lobby: env.LOBBY, tower: env.TOWER }[kind], name);
}

export async function readOperation(broker: Broker, id: string): Promise<OperationState | undefined> {
  const holder = holderOf(id);
  return holder && holderObject(broker, holder).operation(id);
}
