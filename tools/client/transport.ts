/** One call to a broker, repeated only where that cannot do it twice. */
import type { ErrorBody } from '../../schema/errors.ts';
import { LastbidError } from './errors.ts';
import type { OperationStatus } from './types.ts';

export type ClientOptions = {
  url: string;
  apiKey?: string;
  /** Such as an x402 client's, to bid from your own wallet. */
  fetch?: typeof fetch;
  /** After the first attempt. The default is 4. */
  retries?: number;
  /** How long to follow an operation that answered 202. The default is 5 minutes. */
  pendingTimeoutMs?: number;
};

export type CallOptions = { idempotencyKey?: string; signal?: AbortSignal };

export type Request = CallOptions & {
  method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  path: string;
  args?: object;
  /** Whether it is harmless twice. One that is not is repeated only after a rate limit. */
  isRepeatable: boolean;
};

/** The broker answers within 25 s, if only to say that it is not done. */
const REPLY_TIMEOUT_MS = 60_000;
const FIRST_BACKOFF_MS = 250;
const LONGEST_WAIT_MS = 10_000;
const POLL_MS = 1000;

function pause(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const abort = (): void => {
      clearTimeout(timer);
      reject(signal?.reason);
    };
    const timer = setTimeout(() => {
      signal?.removeEventListener('abort', abort);
      resolve();
    }, ms);
    signal?.addEventListener('abort', abort, { once: true });
  });
}

function noAnswer(isRepeatable: boolean, status?: number, cause?: unknown): LastbidError {
  const message = 'No reply came from the broker, so it is not known whether the call took effect.';
  return new LastbidError({ reason: 'no_answer', message, retriable: isRepeatable }, status, { cause });
}

async function sendOnce(
  options: ClientOptions,
  request: Request,
): Promise<{ status: number; body: unknown }> {
  const { method, path, args = {}, idempotencyKey, isRepeatable, signal } = request;
  const url = new URL(options.url.replace(/\/+$/, '') + path);
  const hasBody = method === 'POST' || method === 'PUT';
  for (const [name, value] of hasBody ? [] : Object.entries(args))
    if (value !== undefined && value !== null) url.searchParams.set(name, String(value));
  const init = {
    method,
    headers: new Headers({
      ...(hasBody && { 'content-type': 'application/json' }),
      ...(options.apiKey && { authorization: `Bearer ${options.apiKey}` }),
      ...(idempotencyKey && { 'idempotency-key': idempotencyKey }),
    }),
    body: hasBody
      ? JSON.stringify(args, (_name, value) => (typeof value === 'bigint' ? String(value) : value))
      : undefined,
    signal: AbortSignal.any([AbortSignal.timeout(REPLY_TIMEOUT_MS), ...(signal ? [signal] : [])]),
  };
  let response: Response | undefined;
  let body: Partial<ErrorBody> | null;
  try {
    response = await (options.fetch ?? fetch)(url.href, init);
    body = await response.json();
  } catch (cause) {
    signal?.throwIfAborted();
    throw noAnswer(isRepeatable, response?.status, cause);
  }
  if (response.ok) return { status: response.status, body };
  // Without a reason, the reply is a gateway's and not the broker's.
  throw body?.reason
    ? new LastbidError(body as ErrorBody, response.status)
    : noAnswer(isRepeatable, response.status);
}

export async function send(
  options: ClientOptions,
  request: Request,
): Promise<{ status: number; body: unknown }> {
  let unanswered: LastbidError | undefined;
  for (let retry = 0; ; retry++) {
    try {
      return await sendOnce(options, request);
    } catch (error) {
      if (!(error instanceof LastbidError)) throw error;
      if (error.reason === 'no_answer') unanswered = error;
      const backoffMs = Math.min(FIRST_BACKOFF_MS * 2 ** retry * (1 + Math.random() / 2), LONGEST_WAIT_MS);
      const waitMs = Math.max(backoffMs, Number(error.details.retry_after_sec ?? 0) * 1000);
      const isSafe = request.isRepeatable ? error.retriable : error.reason === 'rate_limited';
      if (!isSafe) throw error;
      // A later attempt that was turned away must not hide that an earlier one may have taken effect.
      if (retry >= (options.retries ?? 4) || waitMs > LONGEST_WAIT_MS) throw unanswered ?? error;
      await pause(waitMs, request.signal);
    }
  }
}

/** Polls until the operation has ended. A poll that fails says nothing about the operation. */
export async function follow(
  options: ClientOptions,
  id: string,
  signal?: AbortSignal,
): Promise<OperationStatus> {
  const giveUpAt = Date.now() + (options.pendingTimeoutMs ?? 300_000);
  const poll = { method: 'GET', path: `/v1/operations/${id}`, isRepeatable: true, signal } as const;
  for (let cause: unknown; ; await pause(POLL_MS, signal)) {
    try {
      const state = (await sendOnce(options, poll)).body as OperationStatus;
      if (state.status !== 'pending') return state;
    } catch (error) {
      if (!(error instanceof LastbidError)) throw error;
      cause = error;
    }
    if (Date.now() < giveUpAt) continue;
    const message = 'The operation is still under way. Ask getOperation with details.operation_id.';
    const facts = {
      reason: 'still_pending',
      message,
      retriable: false,
      details: { operation_id: id },
    } as const;
    throw new LastbidError(facts, undefined, { cause });
  }
}
