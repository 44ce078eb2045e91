/** The one way in to an operation: limit, authenticate, check the input, run, and name what happened. */
import { isSolanaError } from '@solana/kit';
import { recordCall } from '../../durable-objects/core/recorder.ts';
import { type ErrorBody, errorBody, type Failure, failure, Refusal } from '../../schema/errors.ts';
import { logError } from '../../schema/log.ts';
import { PaymentChallenge } from '../x402/challenge.ts';
import { authenticate } from './auth.ts';
import { forgetGameLists } from './game-lists.ts';
import { parseIdempotencyKey, parseInput } from './input.ts';
import { StillPending } from './once.ts';
import { errorNameOf, type Incoming, type Operation } from './operation.ts';
import { limitRate } from './rate-limit.ts';

export type Reply =
  | { kind: 'result'; result: Record<string, unknown> | Response }
  | { kind: 'pending'; result: { status: 'pending'; operation_id: string; message: string } }
  | { kind: 'error'; body: ErrorBody; challenge?: PaymentChallenge };

/** Only a refusal's own words reach the caller. */
export function failureOf(error: unknown, where: string): Failure {
  if (error instanceof Refusal) return error.failure;
  logError('call_failed', error, { where });
  // Kit's codes below zero are the errors that a node answers with.
  if (isSolanaError(error) && error.context.__code < 0) return failure('rpc');
  const cause = error instanceof Error && error.cause instanceof Error ? error.cause : error;
  return failure(
    /D1_|Failed query|Network connection lost/.test(`${error} ${cause}`) ? 'unavailable' : 'internal',
  );
}

function keyOf(value: unknown): string | undefined {
  if (value === undefined || value === null) return undefined;
  if (typeof value !== 'string')
    throw new Refusal('invalid_input', 'api_key must be text.', { field: 'api_key' });
  return value.trim().replace(/^bearer\s+/i, '') || undefined;
}

async function run(
  operation: Operation,
  incoming: Incoming,
  readArguments: () => Promise<Record<string, unknown>>,
): Promise<Reply> {
  try {
    limitRate(incoming.broker, 'address', incoming.ip);
    const { api_key, idempotency_key, ...args } = await readArguments();
    const apiKey = keyOf(api_key) ?? keyOf(incoming.apiKey);
    const agent = await authenticate(operation.auth, { ...incoming, apiKey });
    if (agent) limitRate(incoming.broker, 'key', agent.id);
    const input = parseInput(operation, args);
    const idempotencyKey =
      parseIdempotencyKey(idempotency_key) ?? parseIdempotencyKey(incoming.idempotencyKey);
    const result = await operation.handler(input, {
      ...incoming,
      apiKey,
      idempotencyKey,
      operation,
      input,
      agent,
    });
    if (operation.effect === 'money') forgetGameLists();
    return { kind: 'result', result };
  } catch (error) {
    if (error instanceof StillPending) {
      return {
        kind: 'pending',
        result: { status: 'pending', operation_id: error.operationId, message: error.message },
      };
    }
    const body = errorBody(errorNameOf(operation), failureOf(error, operation.name));
    return { kind: 'error', body, challenge: error instanceof PaymentChallenge ? error : undefined };
  }
}

export async function runOperation(
  operation: Operation,
  incoming: Incoming,
  readArguments: () => Promise<Record<string, unknown>>,
): Promise<Reply> {
  const reply = await run(operation, incoming, readArguments);
  recordCall(incoming.broker, {
    operation: operation.name,
    surface: incoming.surface,
    reason: reply.kind === 'error' ? reply.body.reason : undefined,
  });
  return reply;
}
