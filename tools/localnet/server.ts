import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { z } from 'zod';
import type { Breakage, Call, Reply } from './dispatcher.ts';
import { fromJson, toJson } from './json.ts';

type Serve = (call: Call) => Promise<Reply | Breakage>;

const MAX_BODY_BYTES = 50 * 1024;
const LOOPBACK_ORIGIN = /^https?:\/\/(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/;

const envelope = z.object({
  jsonrpc: z.literal('2.0'),
  id: z.union([z.string(), z.number(), z.bigint(), z.null()]).default(null),
  method: z.string(),
  params: z.array(z.unknown()).nullish(),
});

const refusal = (code: number, message: string) => ({ jsonrpc: '2.0', error: { code, message }, id: null });

async function answerOne(serve: Serve, body: unknown, path: string) {
  const { data } = envelope.safeParse(body);
  if (!data) return refusal(-32600, 'Invalid request');
  const reply = await serve({ method: data.method, params: data.params ?? [], path });
  return 'broken' in reply ? reply : { jsonrpc: '2.0', ...reply, id: data.id };
}

async function answerBody(serve: Serve, text: string, path: string) {
  let body: unknown;
  try {
    body = fromJson(text);
  } catch {
    return refusal(-32700, 'Parse error');
  }
  if (!Array.isArray(body) || body.length === 0) return answerOne(serve, body, path);
  const replies = [];
  for (const item of body) {
    const reply = await answerOne(serve, item, path);
    if ('broken' in reply) return reply;
    replies.push(reply);
  }
  return replies;
}

async function respond(serve: Serve, request: IncomingMessage, response: ServerResponse): Promise<unknown> {
  const { origin } = request.headers;
  if (origin !== undefined) {
    // Any page the developer has open can reach this port, and the chain hands out money to whoever asks.
    if (!LOOPBACK_ORIGIN.test(origin))
      return response.writeHead(403).end('Only loopback origins may call this chain.');
    response.setHeader('access-control-allow-origin', origin);
    response.setHeader('access-control-allow-headers', 'content-type, solana-client');
    response.setHeader('vary', 'origin');
  }
  if (request.method === 'OPTIONS')
    return response.writeHead(204, { 'access-control-allow-methods': 'POST' }).end();
  if (request.method === 'GET' && request.url === '/health') return response.end('ok');
  if (request.method !== 'POST') return response.writeHead(405).end('Send JSON-RPC with POST.');

  const chunks: Buffer[] = [];
  let size = 0;
  request.on('data', (chunk: Buffer) => {
    size += chunk.length;
    if (size <= MAX_BODY_BYTES) chunks.push(chunk);
  });
  await once(request, 'end');
  if (size > MAX_BODY_BYTES) return response.writeHead(413).end('The request is too large.');

  const reply = await answerBody(serve, Buffer.concat(chunks).toString(), request.url ?? '/');
  if (!('broken' in reply)) {
    response.setHeader('content-type', 'application/json; charset=utf-8');
    return response.end(toJson(reply));
  }
  if (reply.broken === 'cut') return response.destroy();
  if (reply.retryAfterSec !== undefined) response.setHeader('retry-after', reply.retryAfterSec);
  return response.writeHead(reply.status).end(reply.body ?? `Injected fault: HTTP ${reply.status}`);
}

export async function listen(port: number, serve: Serve): Promise<Server> {
  // An idle connection is left to the client to close: closing it here would race with its next request.
  const server = createServer({ keepAliveTimeout: 0 }, (request, response) => {
    respond(serve, request, response).catch((error) => {
      // A caller that was killed mid-request is routine; anything else is a hook's or the chain's own bug.
      if (request.complete) console.error('The local chain failed to answer:', error);
      response.destroy();
    });
  });
  try {
    await once(server.listen(port, '127.0.0.1'), 'listening');
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'EADDRINUSE') throw cause;
    throw new Error(`Port ${port} is in use. Choose another for the chain with --chain-port.`, { cause });
  }
  return server;
}
