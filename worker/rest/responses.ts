import { encodePaymentRequiredHeader, encodePaymentResponseHeader } from '@x402/core/http';
import { type ErrorBody, REASONS } from '../../schema/errors.ts';
import type { Incoming } from '../dispatch/operation.ts';
import type { Reply } from '../dispatch/run.ts';
import { serialiser } from '../dispatch/serialise.ts';

/** Any page may call the API: it takes no cookies, so a page has only the keys that it is given. */
export const CORS_HEADERS = {
  'Access-Control-Allow-Origin': '*',
  'Access-Control-Expose-Headers':
    'PAYMENT-REQUIRED, PAYMENT-RESPONSE, X-PAYMENT-RESPONSE, Retry-After, Location, Mcp-Session-Id',
};

const toJson = serialiser<void>((result) => result);

export function jsonResponse(json: string, status = 200, headers?: Record<string, string>): Response {
  return new Response(json, {
    status,
    headers: { 'Content-Type': 'application/json', 'Cache-Control': 'no-store', ...CORS_HEADERS, ...headers },
  });
}

export function errorResponse(body: ErrorBody): Response {
  const { status } = REASONS[body.reason];
  const waitSec =
    body.details?.retry_after_sec ?? (body.retriable && (status === 429 || status === 503) ? 1 : undefined);
  return jsonResponse(JSON.stringify(body), status, {
    ...(waitSec !== undefined && { 'Retry-After': String(waitSec) }),
    ...(body.reason === 'unauthorized' && { 'WWW-Authenticate': 'Bearer' }),
  });
}

export function responseOf(reply: Reply, { paid }: Incoming): Response {
  if (reply.kind === 'pending')
    return jsonResponse(toJson(reply.result), 202, {
      Location: `/v1/operations/${reply.result.operation_id}`,
    });
  if (reply.kind === 'error') {
    const { body, challenge } = reply;
    if (!challenge) return errorResponse(body);
    return jsonResponse(JSON.stringify({ ...body, ...challenge.v1 }), 402, {
      'PAYMENT-REQUIRED': encodePaymentRequiredHeader(challenge.v2),
    });
  }
  if (reply.result instanceof Response) return reply.result;
  const receipt = paid.settlement && encodePaymentResponseHeader(paid.settlement);
  return jsonResponse(
    toJson(reply.result),
    200,
    receipt ? { 'PAYMENT-RESPONSE': receipt, 'X-PAYMENT-RESPONSE': receipt } : undefined,
  );
}
