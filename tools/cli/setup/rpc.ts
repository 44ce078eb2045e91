import { setTimeout as sleep } from 'node:timers/promises';
import {
  createDefaultRpcTransport,
  createSolanaRpcFromTransport,
  isSolanaError,
  type RpcTransport,
  SOLANA_ERROR__RPC__TRANSPORT_HTTP_ERROR,
} from '@solana/kit';
import type { SolanaRpc } from './send.ts';

const TIMEOUT_MS = 15_000;
const MAX_PAUSE_MS = 15_000;

/** Undefined when trying again would not help. */
function pauseAfter(error: unknown, attempt: number): number | undefined {
  const backoffMs = 200 * 2 ** attempt;
  if (!isSolanaError(error, SOLANA_ERROR__RPC__TRANSPORT_HTTP_ERROR)) return backoffMs;
  const { statusCode, headers } = error.context;
  if (statusCode !== 429 && statusCode < 500) return undefined;
  return Math.max(backoffMs, 1000 * Number(headers.get('retry-after')) || 0);
}

/** An RPC client for commands. Errors name only the host, since the rest of a URL often holds a key. */
export function connectRpc(url: string, retries = 5): SolanaRpc {
  const send = createDefaultRpcTransport({ url });
  const transport = async (request: Parameters<RpcTransport>[0]) => {
    for (let attempt = 0; ; attempt++) {
      try {
        return await send({ ...request, signal: AbortSignal.timeout(TIMEOUT_MS) });
      } catch (error) {
        const pauseMs = pauseAfter(error, attempt);
        if (pauseMs === undefined || attempt >= retries) {
          const { message, cause } = error as Error;
          const reason = (cause instanceof Error ? cause.message : message).replaceAll(url, 'the URL');
          throw new Error(`The RPC at ${new URL(url).host} failed: ${reason}`);
        }
        await sleep(Math.min(pauseMs, MAX_PAUSE_MS));
      }
    }
  };
  return createSolanaRpcFromTransport(transport as RpcTransport);
}
