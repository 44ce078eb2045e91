import type { ErrorBody } from '../../../schema/errors.ts';

const TIMEOUT_MS = 40_000;

export class ApiError extends Error {
  readonly body: Partial<ErrorBody>;

  constructor(body: Partial<ErrorBody>) {
    super(body.message ?? 'The broker did not answer.');
    this.body = body;
  }

  /** Without a reason, the reply never came from the broker. */
  get retriable(): boolean {
    return this.body.retriable ?? true;
  }
}

/** GETs `path`, or POSTs `body` to it. Fails only with an `ApiError`. */
export async function api<T>(path: string, body?: object): Promise<T> {
  const post = body && {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(body, (_key, value) => (typeof value === 'bigint' ? String(value) : value)),
  };
  let response: Response;
  let reply: unknown;
  try {
    response = await fetch(path, { ...post, cache: 'no-store', signal: AbortSignal.timeout(TIMEOUT_MS) });
    reply = await response.json();
  } catch {
    throw new ApiError({});
  }
  if (!response.ok) throw new ApiError(reply ?? {});
  return reply as T;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
