import { isSolanaError, type RpcTransport, SOLANA_ERROR__RPC__TRANSPORT_HTTP_ERROR } from '@solana/kit';
import { createHttpTransportForSolanaRpc } from '@solana/rpc-transport-http';
import { Refusal } from '../../schema/errors.ts';
import { logError } from '../../schema/log.ts';
import { askedWaitMs, sleep } from '../../schema/time.ts';
import {
  describeNodeFailure,
  MIN_CONTEXT_SLOT_NOT_REACHED,
  type RpcReply,
  requireAnswer,
} from './node-failure.ts';

export type TransportOptions = {
  urls: string[];
  strategy: 'failover' | 'round-robin';
  timeoutMs: number;
  attempts: number;
  /** How the log numbers the first of `urls`. */
  firstNumber?: number;
};

const FIRST_BACKOFF_MS = 100;
const LONGEST_WAIT_MS = 5000;
const LONGEST_REST_MS = 60_000;
/** How long an endpoint that failed is passed over while another works. */
const SIDELINE_MS = 10_000;

/** An endpoint that has kept a call waiting this long is passed over too, without waiting for the time-out. */
const SLOW_MS = 500;

type Endpoint = {
  send: RpcTransport;
  failedAt: number;
  restUntil: number /** Of its last failure. */;
  cause?: string;
  waiting: Set<{ since: number }>;
};

function retryAfterMs(error: unknown): number {
  if (!isSolanaError(error, SOLANA_ERROR__RPC__TRANSPORT_HTTP_ERROR)) return 0;
  return Math.min(askedWaitMs(error.context), LONGEST_REST_MS);
}

/** A transport with a time-out, backoff, `Retry-After` and several endpoints. It fails only with reason `rpc`. */
export function createTransport(options: TransportOptions): RpcTransport {
  const endpoints = options.urls.map(
    (url): Endpoint => ({
      send: createHttpTransportForSolanaRpc({ url }),
      failedAt: 0,
      restUntil: 0,
      waiting: new Set(),
    }),
  );
  let turn = 0;

  function pick(): Endpoint {
    const start = options.strategy === 'round-robin' ? turn++ % endpoints.length : 0;
    const inOrder = [...endpoints.slice(start), ...endpoints.slice(0, start)];
    const now = Date.now();
    const readyAt = ({ failedAt, restUntil }: Endpoint): number => Math.max(failedAt, restUntil);
    const healthy = inOrder.filter(
      ({ failedAt, restUntil }) => now - failedAt > SIDELINE_MS && restUntil <= now,
    );
    const isPrompt = ({ waiting }: Endpoint): boolean => {
      // A call whose request was cut off never ends.
      for (const call of waiting) if (now - call.since > options.timeoutMs) waiting.delete(call);
      return [...waiting].every(({ since }) => now - since < SLOW_MS);
    };
    return (
      healthy.find(isPrompt) ??
      healthy[0] ??
      inOrder.reduce((best, endpoint) => (readyAt(endpoint) < readyAt(best) ? endpoint : best))
    );
  }

  /** The reply, or why the endpoint gave none. */
  async function ask<Response>(
    endpoint: Endpoint,
    payload: unknown,
  ): Promise<{ reply: Response } | { cause: string }> {
    // A pending AbortSignal.timeout would keep a Durable Object awake after the reply.
    const abort = new AbortController();
    const timer = setTimeout(() => abort.abort(), options.timeoutMs);
    const call = { since: Date.now() };
    endpoint.waiting.add(call);
    try {
      const reply = await endpoint.send<Response & RpcReply>({ payload, signal: abort.signal });
      requireAnswer((payload as { method: string }).method, reply);
      // A send's caller must know that nothing was forwarded, and its next try should go to another node.
      if (Number(reply.error?.code) === MIN_CONTEXT_SLOT_NOT_REACHED) endpoint.failedAt = Date.now();
      return { reply };
    } catch (error) {
      endpoint.failedAt = Date.now();
      endpoint.restUntil = Date.now() + retryAfterMs(error);
      endpoint.cause = describeNodeFailure(error, abort.signal.aborted);
      return { cause: endpoint.cause };
    } finally {
      clearTimeout(timer);
      endpoint.waiting.delete(call);
    }
  }

  const numberOf = (endpoint: Endpoint): number => (options.firstNumber ?? 0) + endpoints.indexOf(endpoint);

  return async <Response>({ payload }: { payload: unknown }): Promise<Response> => {
    const { method } = payload as { method: string };
    for (let attempt = 0; attempt < options.attempts; attempt++) {
      const endpoint = pick();
      const lap = Math.floor(attempt / endpoints.length);
      const backoffMs = lap === 0 ? 0 : FIRST_BACKOFF_MS * 2 ** (lap - 1) * (1 + Math.random() / 2);
      const waitMs = Math.max(backoffMs, endpoint.restUntil - Date.now());
      if (waitMs > LONGEST_WAIT_MS) break;
      if (waitMs > 0) await sleep(waitMs);
      const outcome = await ask<Response>(endpoint, payload);
      if ('reply' in outcome) return outcome.reply;
      logError('rpc_failed', outcome.cause, { endpoint: numberOf(endpoint), method, attempt });
    }
    const causes = [...new Set(endpoints.flatMap(({ cause }) => cause ?? []))];
    throw new Refusal('rpc', `The Solana RPC failed with ${causes.join(' and ')}. Try again.`, { causes });
  };
}
