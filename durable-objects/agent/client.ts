import type { Runner } from '../../schema/operation-id.ts';
import type { Broker } from '../core/broker.ts';
import { type Remote, remote } from '../core/remote.ts';
import type { AgentObject } from './agent-object.ts';

export function agentRunner(agentId: string): Runner {
  return { kind: 'agent', name: agentId };
}

export function agentObject({ env }: Broker, agentId: string): Remote<AgentObject> {
  return remote(env.AGENT, agentId);
}
