import { createHmac } from 'node:crypto';
import type { JSONRPCRequest } from '@modelcontextprotocol/sdk/types.js';
import canonicalize from 'canonicalize';

/** Swaps `firm_ingest`'s secret for the HMAC that it makes, so that the secret never leaves this machine. */
export function withoutFirmSecret(request: JSONRPCRequest): JSONRPCRequest {
  const { method, params } = request;
  const args = params?.arguments;
  const isIngest = method === 'tools/call' && String(params?.name).trim() === 'firm_ingest';
  if (!isIngest || typeof args !== 'object' || args === null || !('secret' in args)) return request;
  const { secret, ...rest } = args as Record<string, unknown>;
  const key = typeof secret === 'string' ? secret.trim() : '';
  // With no secret or no event there is nothing to sign, and the broker names what is missing.
  const canonical = key && canonicalize(rest.event);
  const signed = canonical ? { hmac: createHmac('sha256', key).update(canonical).digest('hex') } : {};
  return { ...request, params: { ...params, arguments: { ...rest, ...signed } } };
}
