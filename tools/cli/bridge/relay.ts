import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import type { Transport } from '@modelcontextprotocol/sdk/shared/transport.js';
import {
  ErrorCode,
  isJSONRPCRequest,
  type JSONRPCMessage,
  type JSONRPCRequest,
  type RequestId,
} from '@modelcontextprotocol/sdk/types.js';
import { withoutFirmSecret } from './firm-secret.ts';

/** Well past the 25 s after which the broker answers with an operation id. */
const TIMEOUT_MS = 90_000;

function rotatesOwnKey({ method, params }: JSONRPCRequest): boolean {
  const args = params?.arguments as { api_key?: unknown } | undefined;
  return method === 'tools/call' && params?.name === 'rotate_key' && !args?.api_key;
}

function describe(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return error.cause instanceof Error ? error.cause.message : error.message;
}

/**
 * Passes messages between a client's transport and a broker, unread but for the cases below. Nothing is
 * retried: only the caller knows whether a call that moves money may be sent twice.
 */
export async function relay(client: Transport, endpoint: URL, firstKey: string | undefined): Promise<void> {
  let key = firstKey;
  const pending = new Map<RequestId, JSONRPCRequest>();
  const broker = new StreamableHTTPClientTransport(endpoint, {
    fetch(url, init) {
      const headers = new Headers(init?.headers);
      if (key) headers.set('authorization', `Bearer ${key}`);
      return fetch(url, { ...init, headers, signal: AbortSignal.timeout(TIMEOUT_MS) });
    },
  });

  broker.onmessage = (message) => {
    const id = 'method' in message ? undefined : message.id;
    const request = id === undefined ? undefined : pending.get(id);
    if (id !== undefined) pending.delete(id);
    if (request && 'result' in message) {
      const { protocolVersion, structuredContent } = message.result;
      if (request.method === 'initialize') broker.setProtocolVersion(String(protocolVersion));
      const newKey = (structuredContent as { api_key?: unknown } | undefined)?.api_key;
      if (rotatesOwnKey(request) && typeof newKey === 'string') {
        key = newKey;
        console.error('The API key was rotated. Put the new one in LASTBID_API_KEY before the next start.');
      }
    }
    void client.send(message);
  };

  async function forward(message: JSONRPCMessage): Promise<void> {
    if (!isJSONRPCRequest(message)) return broker.send(message);
    const { id } = message;
    pending.set(id, message);
    try {
      await broker.send(withoutFirmSecret(message));
    } catch (error) {
      pending.delete(id);
      const text = `No answer from the broker at ${endpoint.host}: ${describe(error)}. The call may have taken effect; repeat it only with the same idempotency_key.`;
      await client.send({ jsonrpc: '2.0', id, error: { code: ErrorCode.InternalError, message: text } });
    }
  }

  client.onmessage = (message) => void forward(message).catch((error) => console.error(describe(error)));
  // The parser's own message quotes the line, which may hold a secret.
  client.onerror = () => console.error('Skipped a line on stdin that is not a JSON-RPC message.');
  await broker.start();
  await client.start();
}
