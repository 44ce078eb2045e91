import type { Holder } from '../../schema/operation-id.ts';
import type { Broker } from '../broker.ts';
import { type Remote, remote } from '../remote.ts';
import type { AgentObject } from './agent-object.ts';

export function agentHolder(agentId: string): Holder {
  return { kind: 'agent', name: agentId };
}

export function agentObject({ env }: Broker, agentId: string): Remote<AgentObject> {
  return remote(env.AGENT, agentId);
}
