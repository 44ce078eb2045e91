/** Makes a call that moves money take effect at most once, and tells its sender what became of it. */

import type { KeyedRequest } from '../../durable-objects/agent/client.ts';
import { agentObject } from '../../durable-objects/agent/client.ts';
import { readOperation, runnerObject } from '../../durable-objects/core/jobs/runners.ts';
import { sha256Hex, toStored } from '../../schema/encoding.ts';
import { isRetriable, Refusal } from '../../schema/errors.ts';
import { CALLER_WAIT_MS } from '../../schema/limits.ts';
import { logError } from '../../schema/log.ts';
import { newOperationId, type OperationState, type Runner, runnerOf } from '../../schema/operation-id.ts';
import type { Call } from './operation.ts';

/** Thrown for an operation that is still under way. The caller gets its id, and no verdict. */
export class StillPending extends Error {
  readonly operationId: string;

  constructor(operationId: string) {
    super('The operation is still under way. Do not send it again: poll get_operation with operation_id.');
    this.operationId = operationId;
  }
}

export function resultOf<Result>(state: OperationState<Result>): Result {
  if (state.status === 'done') return state.result;
  if (state.status === 'pending') throw new StillPending(state.id);
  throw Refusal.of({ ...state.failure, details: { ...state.failure.details, operation_id: state.id } });
}

async function keyedRequest({
  idempotencyKey: key,
  input,
  operation,
}: Call): Promise<KeyedRequest | undefined> {
  return key === undefined
    ? undefined
    : { key, fingerprint: await sha256Hex(toStored([operation.name, input])) };
}

function objectOf({ broker }: Call, id: string) {
  return runnerObject(broker, runnerOf(id) as Runner);
}

function mayRunAgain(state: OperationState): boolean {
  return state.status === 'failed' && isRetriable(state.failure.reason);
}

/** The outcome of the operation that the call's idempotency key already leads to, if there is one. */
export async function earlierOutcome<Result>(
  call: Call<'agent'>,
): Promise<OperationState<Result> | undefined> {
  const request = await keyedRequest(call);
  const id = request && (await agentObject(call.broker, call.agent.id).findKey(request));
  const state = id ? await readOperation(call.broker, id) : undefined;
  if (!state || mayRunAgain(state)) return undefined;
  return (await objectOf(call, state.id).awaitOperation(state.id, CALLER_WAIT_MS)) as OperationState<Result>;
}

/** An id never changes its outcome. To try again after a failure that allows it, the key moves to a new id. */
async function bind(
  call: Call,
  runner: Runner,
  scope: string | undefined,
): Promise<{ id: string; isKnown: boolean }> {
  const fresh = newOperationId(runner);
  const request = await keyedRequest(call);
  if (!request || scope === undefined) return { id: fresh, isKnown: false };
  const keys = agentObject(call.broker, scope);
  for (
    let id = await keys.bindKey(request, fresh);
    id !== fresh;
    id = await keys.bindKey(request, fresh, id)
  ) {
    // `play` may choose another game the second time.
    const isElsewhere = runnerOf(id)?.name !== runner.name;
    const state = await (isElsewhere ? objectOf(call, id).preclude(id) : objectOf(call, id).operation(id));
    if (!state || !mayRunAgain(state)) return { id, isKnown: state !== undefined };
  }
  return { id: fresh, isKnown: false };
}

/** After an error that leaves it open whether the operation started, asks its object to decide. */
async function afterDoubt(call: Call, id: string): Promise<OperationState> {
  try {
    await objectOf(call, id).preclude(id);
    return await objectOf(call, id).awaitOperation(id, CALLER_WAIT_MS);
  } catch (error) {
    logError('operation_unreachable', error, { operation: call.operation.name });
    return { status: 'pending', id };
  }
}

/**
 * Calls `start` with the operation's id, unless the idempotency key shows that it has started before. `scope`
 * is whose keys they are. `start` must be harmless twice with one id, since repeats can arrive together.
 */
export async function runOnce<Result>(
  call: Call,
  runner: Runner,
  start: (id: string) => Promise<OperationState<Result>>,
  scope = call.agent?.id,
): Promise<Result> {
  const { id, isKnown } = await bind(call, runner, scope);
  const recall = (): Promise<OperationState> => objectOf(call, id).awaitOperation(id, CALLER_WAIT_MS);
  const state = await (isKnown ? recall() : start(id)).catch(async (error: unknown) => {
    if (!(error instanceof Refusal) || error.failure.reason === 'unavailable') {
      logError('operation_in_doubt', error, { operation: call.operation.name });
      return afterDoubt(call, id);
    }
    // A repeat can be refused because of what its twin has just done.
    if (call.idempotencyKey !== undefined && (await objectOf(call, id).operation(id))) return recall();
    throw error;
  });
  return resultOf(state as OperationState<Result>);
}
