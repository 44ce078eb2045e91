/** How an object that spends an agent's money keeps within the agent's limits. */

import { assetName } from '../../program/chain/tokens.ts';
import type { Token } from '../../program/client/state.ts';
import type { Failure } from '../../schema/errors.ts';
import type { Reservation } from '../agent/client.ts';
import { agentObject } from '../agent/client.ts';
import type { Broker } from '../core/broker.ts';
import type { Handler, JobContext } from '../core/jobs/job-object.ts';

/** `id` is the operation's. Reserving it again replaces its amount. */
type Wanted = { id: string; token: Token | null; amountRaw: bigint };

export function checkSpend(
  broker: Broker,
  agentId: string,
  { id, token, amountRaw }: Wanted,
): Promise<Failure | undefined> {
  return agentObject(broker, agentId).checkSpend({ id, mint: assetName(token), amountRaw });
}

/** The amount, and what the limits allow of `mostRaw`, count from now on unless they are released. */
export function reserveSpend(
  broker: Broker,
  agentId: string,
  { id, token, amountRaw }: Wanted,
  mostRaw?: bigint,
): Promise<Reservation> {
  return agentObject(broker, agentId).reserveSpend({ id, mint: assetName(token), amountRaw }, mostRaw);
}

type Release = { agentId: string; operationId: string; spentRaw?: bigint };

export function releaseId(operationId: string): string {
  return `release:${operationId}`;
}

/** Frees all of the reservation but `spentRaw`. */
export function releaseSpendLater(
  { jobs }: JobContext,
  agentId: string,
  operationId: string,
  spentRaw?: bigint,
): void {
  jobs.add<Release>({
    id: releaseId(operationId),
    kind: 'releaseSpend',
    input: { agentId, operationId, spentRaw },
  });
}

export function releaseSpendHandler({ broker }: JobContext): Handler<Release> {
  return {
    run: ({ input }) => agentObject(broker, input.agentId).releaseSpend(input.operationId, input.spentRaw),
  };
}
