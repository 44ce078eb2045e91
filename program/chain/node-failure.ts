/** Tells a node's own failure from its answer to a request. A node's words are never kept: they may quote a key. */
import { isSolanaError, SOLANA_ERROR__RPC__TRANSPORT_HTTP_ERROR } from '@solana/kit';

export const MIN_CONTEXT_SLOT_NOT_REACHED = -32016;
const PREFLIGHT_FAILED = -32002;
export const INVALID_PARAMS = -32602;

export type RpcReply = {
  result?: unknown;
  error?: { code?: bigint | number; message?: string; data?: { err?: unknown; logs?: string[] | null } };
};

/** The only methods of ours that may answer null. */
const NULLABLE = ['getTransaction'];
/** Those whose result comes in a context. */
const IN_CONTEXT = [
  'getMultipleAccounts',
  'getSignatureStatuses',
  'getLatestBlockhash',
  'isBlockhashValid',
  'simulateTransaction',
];
/** Providers use the code for invalid parameters for a bad API key too. */
const ABOUT_THE_TRANSACTION =
  /failed to deserialize|invalid transaction|invalid base64|VersionedTransaction too large/i;

class NodeFailure extends Error {
  override name = 'NodeFailure';
}

function isAnswer(method: string, { code, data, message = '' }: NonNullable<RpcReply['error']>): boolean {
  if (method !== 'sendTransaction') return false;
  return (
    Number(code) === MIN_CONTEXT_SLOT_NOT_REACHED ||
    (Number(code) === PREFLIGHT_FAILED && Boolean(data?.err)) ||
    (Number(code) === INVALID_PARAMS && ABOUT_THE_TRANSACTION.test(message))
  );
}

/**
 * Throws unless the reply is a result, or a verdict on a transaction that was sent. Our reads are well formed, so any
 * error that one gets is the node's, whatever its code.
 */
export function requireAnswer(method: string, reply: RpcReply | null): void {
  if (reply?.error) {
    if (isAnswer(method, reply.error)) return;
    const code = Number(reply.error.code);
    throw new NodeFailure(Number.isInteger(code) ? `JSON-RPC error ${code}` : 'an error of no known form');
  }
  const result = reply?.result as { context?: { slot?: unknown }; value?: unknown } | null | undefined;
  const isWhole = IN_CONTEXT.includes(method)
    ? result?.context?.slot !== undefined && result.value !== undefined && result.value !== null
    : result !== undefined && (result !== null || NULLABLE.includes(method));
  if (!isWhole) throw new NodeFailure('a reply with no result');
}

export function describeNodeFailure(error: unknown, wasTimedOut: boolean): string {
  if (error instanceof NodeFailure) return error.message;
  if (isSolanaError(error, SOLANA_ERROR__RPC__TRANSPORT_HTTP_ERROR))
    return `HTTP ${error.context.statusCode}`;
  if (wasTimedOut) return 'no answer in time';
  return error instanceof SyntaxError ? 'a reply that is not JSON' : 'no connection';
}
