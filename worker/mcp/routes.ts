/** MCP over streamable HTTP, without state: one JSON reply to each POST. */
import { WebStandardStreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/webStandardStreamableHttp.js';
import {
  CallToolRequestSchema,
  ErrorCode,
  RequestIdSchema,
  SUPPORTED_PROTOCOL_VERSIONS,
} from '@modelcontextprotocol/sdk/types.js';
import { type Context, Hono } from 'hono';
import { z } from 'zod';
import { recordSession } from '../../durable-objects/core/recorder.ts';
import { randomId } from '../../schema/encoding.ts';
import { errorBody, REASONS, Refusal } from '../../schema/errors.ts';
import { isLoopbackHost } from '../../schema/settings.ts';
import type { Incoming } from '../dispatch/operation.ts';
import { limitRate } from '../dispatch/rate-limit.ts';
import { failureOf } from '../dispatch/run.ts';
import { TOOLS } from '../operations/index.ts';
import { readJson } from '../rest/body.ts';
import { type App, incomingOf } from '../rest/context.ts';
import { CORS_HEADERS, jsonResponse } from '../rest/responses.ts';
import { createServer } from './server.ts';
import { callTool } from './tools.ts';

/** A call's arguments sit this deep in its JSON-RPC message. */
const ENVELOPE_DEPTH = 2;
const toolCallShape = CallToolRequestSchema.extend({ jsonrpc: z.literal('2.0'), id: RequestIdSchema });
const SESSION_ID = /^[A-Za-z0-9]{16,32}$/;

/** Over plain HTTP a page's own origin proves nothing: its name may have been pointed at this machine. */
function requireOrigin({ broker, url }: Incoming, header: string | undefined): void {
  if (header === undefined) return;
  const origin = URL.parse(header);
  const isOwn =
    url.protocol === 'https:'
      ? origin?.origin === url.origin
      : origin && isLoopbackHost(origin.hostname) && isLoopbackHost(url.hostname);
  if (!isOwn && !broker.settings.MCP_ORIGINS.some((allowed) => new URL(allowed).origin === origin?.origin))
    throw new Refusal('forbidden_origin');
}

/** The session's id only lets the broker count sessions. A call works with any id, or none. */
function noteSession({ broker }: Incoming, id: string | undefined, ended = false): void {
  if (id && SESSION_ID.test(id)) recordSession(broker, id, ended);
}

/**
 * Answers a well-formed call of a known tool. The SDK would check and serialise the whole result again for each
 * caller, which for a list of games is most of the work.
 */
async function answerCall(message: unknown, incoming: Incoming): Promise<Response | undefined> {
  const call = toolCallShape.safeParse(message).data;
  const operation = call && TOOLS.get(call.params.name);
  if (!operation) return undefined;
  const result = await callTool(operation, call.params, incoming);
  return jsonResponse(`{"jsonrpc":"2.0","id":${JSON.stringify(call.id)},"result":${result}}`);
}

async function answerWithSdk(
  message: unknown,
  { broker, ip, url }: Incoming,
  version: string | undefined,
): Promise<Response> {
  limitRate(broker, 'address', ip);
  const transport = new WebStandardStreamableHTTPServerTransport({ enableJsonResponse: true });
  await createServer().connect(transport);
  const headers = {
    'content-type': 'application/json',
    accept: 'application/json, text/event-stream',
    ...(version && { 'mcp-protocol-version': version }),
  };
  const response = await transport.handleRequest(new Request(url, { method: 'POST', headers }), {
    parsedBody: message,
  });
  for (const [name, value] of Object.entries(CORS_HEADERS)) response.headers.set(name, value);
  return response;
}

async function post(c: Context<App>): Promise<Response> {
  const incoming = incomingOf(c, 'mcp');
  requireOrigin(incoming, c.req.header('origin'));
  const message = (await readJson(c.req.raw, ENVELOPE_DEPTH)) as { method?: unknown } | undefined;
  if (!message || Array.isArray(message))
    throw new Refusal('invalid_input', 'Send one JSON-RPC message. MCP has no batches.');

  const version = c.req.header('mcp-protocol-version');
  const isSpoken = version === undefined || SUPPORTED_PROTOCOL_VERSIONS.includes(version);
  const response =
    (isSpoken && (await answerCall(message, incoming))) || (await answerWithSdk(message, incoming, version));
  const newId = message.method === 'initialize' && response.ok ? randomId() : undefined;
  noteSession(incoming, newId ?? c.req.header('mcp-session-id'));
  if (newId) response.headers.set('Mcp-Session-Id', newId);
  return response;
}

export const mcpRoutes = new Hono<App>()
  .post('/mcp', post)
  .delete('/mcp', (c) => {
    const incoming = incomingOf(c, 'mcp');
    requireOrigin(incoming, c.req.header('origin'));
    noteSession(incoming, c.req.header('mcp-session-id'), true);
    return c.body(null, 200, CORS_HEADERS);
  })
  // The server sends nothing unasked, so it holds no stream open.
  .get('/mcp', (c) => c.body(null, 405, { Allow: 'POST, DELETE', ...CORS_HEADERS }))
  .onError((error) => {
    const data = errorBody('mcp_failed', failureOf(error, 'mcp'));
    const { status } = REASONS[data.reason];
    const code =
      status >= 500
        ? ErrorCode.InternalError
        : /not valid JSON/.test(data.message)
          ? ErrorCode.ParseError
          : ErrorCode.InvalidRequest;
    const waitSec = data.details?.retry_after_sec;
    const body = JSON.stringify({ jsonrpc: '2.0', id: null, error: { code, message: data.message, data } });
    return jsonResponse(body, status, waitSec ? { 'Retry-After': String(waitSec) } : undefined);
  });
