import { randomId } from './encoding.ts';
import type { Failure } from './errors.ts';

/** The Durable Object that runs an operation. The operation's id names it, so finding one takes no index. */
export type Runner = { kind: 'game' | 'agent' | 'lobby' | 'tower'; name: string };

export type OperationState<Result = unknown> =
  | { status: 'pending'; id: string }
  | { status: 'done'; id: string; result: Result }
  | { status: 'failed'; id: string; failure: Failure };

export function newOperationId({ kind, name }: Runner, secret = randomId()): string {
  return `op_${kind}_${name}_${secret}`;
}

export function runnerOf(id: string): Runner | undefined {
  const [, kind, name] =
    /^op_(game|agent|lobby|tower)_([A-Za-z0-9]{1,44})_[A-Za-z0-9]{16,44}$/.exec(id) ?? [];
  return kind && name ? { kind: kind as Runner['kind'], name } : undefined;
}
