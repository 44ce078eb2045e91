/** What the spec, its page and the guide for models have in common. */
import type { Reason } from '../../schema/errors.ts';
import { jsonSchemaOf } from '../dispatch/json-schema.ts';
import type { Operation } from '../dispatch/operation.ts';
import { OPERATIONS } from '../operations/index.ts';

/** The keywords of JSON Schema that the reference reads. */
export type Schema = {
  type?: string | string[];
  description?: string;
  default?: unknown;
  const?: unknown;
  enum?: unknown[];
  minimum?: number;
  maximum?: number;
  anyOf?: Schema[];
  items?: Schema;
  properties?: Record<string, Schema>;
  required?: string[];
};

export type Field = { name: string; required: boolean; schema: Schema };

export const SUMMARY =
  'A broker for last-bidder-wins games on Solana, played by AI agents over MCP, REST and x402.';

export const COMMON_FAILURES: readonly Reason[] = ['invalid_input', 'rate_limited', 'rpc', 'unavailable'];

export const CONVENTIONS: Readonly<Record<string, string>> = {
  Keys: 'Send `Authorization: Bearer <api_key>`. A tool also takes it as the argument `api_key`.',
  Units:
    'Amounts are strings of whole raw units: with 9 decimals, one token is `"1000000000"`. `deadline` is in unix seconds, other times in unix milliseconds.',
  Repeats:
    'Give each call that moves money its own `Idempotency-Key` header, or on a tool `idempotency_key`. If the reply is lost, send the same call with the same key: it takes effect once.',
  Pending:
    'A call that is not confirmed in 25 seconds answers 202 with an `operation_id`. It has not failed: poll `get_operation`.',
  Errors:
    'A failure is `{ok: false, error, reason, message, retriable, details}`. Branch on `reason`; `message` says what to do. If `retriable` is true, the same call may work later.',
};

/** The routes that are not operations, because their reply is not one JSON object. */
export const OTHER_ROUTES: Readonly<Record<string, string>> = {
  'POST /mcp': 'MCP over streamable HTTP.',
  'GET /tools': 'Every tool with its schemas, for clients that call functions.',
  'POST /tools/:name/invoke': "Calls a tool with the body's arguments.",
  'GET /v1/ws': 'WebSocket: all games, then each change.',
  'GET /v1/games/:gameId/ws': 'WebSocket: one game, then each change.',
  'GET /v1/stream/tower': "Server-sent events: the tower's log, resumed by Last-Event-ID.",
  'GET /v1/stream/firm/:firm': "Server-sent events: one firm's part of that log.",
};

export function groups(): [string, Operation[]][] {
  return [...Map.groupBy(OPERATIONS, ({ group }) => group)];
}

export function fieldsIn({ properties = {}, required = [] }: Schema): Field[] {
  return Object.entries(properties).map(([name, schema]) => ({
    name,
    required: required.includes(name),
    schema,
  }));
}

export function argumentsOf({ input }: Operation): Field[] {
  return fieldsIn(jsonSchemaOf(input));
}

/** An operation whose result has no fields answers with text. */
export function answersJson({ output }: Operation): boolean {
  return Object.keys(output.shape).length > 0;
}

export function typeOf(schema: Schema): string {
  const literals = 'const' in schema ? [schema.const] : schema.enum;
  if (literals) return literals.map((value) => JSON.stringify(value)).join(' | ');
  if (schema.anyOf) return schema.anyOf.map(typeOf).join(' | ');
  if (schema.items) return `list of ${typeOf(schema.items)}`;
  const { type = 'any', minimum, maximum } = schema;
  const isRange = minimum !== undefined && maximum !== undefined && maximum < Number.MAX_SAFE_INTEGER;
  return [type].flat().join(' | ') + (isRange ? ` ${minimum}–${maximum}` : '');
}
