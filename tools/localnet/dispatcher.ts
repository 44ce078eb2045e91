import { setTimeout as sleep } from 'node:timers/promises';
import { execute } from './execution.ts';
import { type Fault, FaultSet, SEND_FAULTS } from './faults.ts';
import { unitPriceOf } from './fees.ts';
import type { Ledger } from './ledger.ts';
import { accountMethods } from './methods/accounts.ts';
import { blockMethods } from './methods/blocks.ts';
import { historyMethods } from './methods/history.ts';
import type { Node } from './methods/method.ts';
import { preflightFailure, sendingMethods } from './methods/sending.ts';
import { RpcError } from './rpc-error.ts';
import type { WireTransaction } from './wire.ts';

export type Call = { method: string; params: unknown[]; path: string };
export type Reply = { result: unknown } | { error: { code: number; message: string; data?: unknown } };
/** A fault that shows in HTTP, not in JSON-RPC. */
export type Breakage =
  { broken: 'cut' } | { broken: 'status'; status: number; retryAfterSec?: number; body?: string };

/** Awaited around each call, so that a test can act at an exact point. */
export type Hook = { before?(call: Call): unknown; after?(call: Call, reply: Reply): unknown };

const METHODS = new Map(
  Object.entries({ ...accountMethods, ...blockMethods, ...historyMethods, ...sendingMethods }),
);

export function errorReply(error: unknown): Reply {
  if (error instanceof RpcError)
    return { error: { code: error.code, message: error.message, data: error.data } };
  return {
    error: { code: -32603, message: `Internal error: ${error instanceof Error ? error.message : error}` },
  };
}

function isHit(fault: Fault, { method, path }: Call): boolean {
  if (SEND_FAULTS.includes(fault.kind) && method !== 'sendTransaction') return false;
  return [fault.method ?? method].flat().includes(method) && (fault.path ?? path) === path;
}

/** Takes a call through the hooks and faults to its method. */
export class Dispatcher {
  readonly faults = new FaultSet<Fault>();
  readonly hooks = new Set<Hook>();
  readonly counts = new Map<string, number>();
  priorityFees: readonly number[] = Array(150).fill(0);
  readonly #ledger: Ledger;
  readonly #lateSends = new Set<NodeJS.Timeout>();

  constructor(ledger: Ledger) {
    this.#ledger = ledger;
  }

  readonly #land = (transaction: WireTransaction, verifySignatures: boolean): void => {
    try {
      execute(this.#ledger, transaction, verifySignatures);
    } catch (error) {
      // A leader silently drops what it cannot load, such as a transaction whose lookup table is gone.
      if (!(error instanceof RpcError)) throw error;
    }
  };

  #landLater(ms: number): Node['forward'] {
    return (transaction, verifySignatures) => {
      const timer = setTimeout(() => {
        this.#lateSends.delete(timer);
        this.#land(transaction, verifySignatures);
      }, ms);
      this.#lateSends.add(timer);
    };
  }

  /** Answers as a sound node would: no faults, hooks or counting. */
  answer({ method, params }: Call, flaws: Partial<Node> = {}): Reply {
    const handler = METHODS.get(method);
    if (!handler) return { error: { code: -32601, message: 'Method not found' } };
    const node = {
      ledger: this.#ledger,
      lagMs: 0,
      isIndexed: () => true,
      logBytes: Number.POSITIVE_INFINITY,
      priorityFees: this.priorityFees,
      forward: this.#land,
      ...flaws,
    };
    try {
      return { result: handler(node, params) };
    } catch (error) {
      return errorReply(error);
    }
  }

  async serve(call: Call): Promise<Reply | Breakage> {
    this.counts.set(call.method, (this.counts.get(call.method) ?? 0) + 1);
    for (const hook of [...this.hooks]) await hook.before?.(call);

    const gaps: [from: number, to: number][] = [];
    const flaws: Partial<Node> = {
      isIndexed: (slot) => !gaps.some(([from, to]) => slot >= from && slot <= to),
    };
    const shunned = new Set<string>();
    let runs = 1;
    let leastMicroLamports = 0;
    let instead: Reply | Breakage | undefined;
    for (const { rule, removed } of this.faults.fire((fault) => isHit(fault, call))) {
      switch (rule.kind) {
        case 'http':
          return { broken: 'status', status: rule.status, retryAfterSec: rule.retryAfterSec };
        case 'reply':
          return { broken: 'status', status: 200, body: rule.body };
        case 'index-lag':
          gaps.push([this.#ledger.view('confirmed', rule.lagMs).slot + 1, Number.POSITIVE_INFINITY]);
          break;
        case 'history-gap':
          gaps.push([rule.fromSlot ?? 0, rule.toSlot ?? 0]);
          break;
        case 'cut-logs':
          flaws.logBytes = rule.bytes;
          break;
        case 'hang':
          await removed;
          return { broken: 'cut' };
        case 'error':
        case 'preflight':
          instead = errorReply(
            rule.kind === 'error'
              ? new RpcError(rule.code, rule.message, rule.data)
              : preflightFailure(rule.err),
          );
          if (!rule.processed) return instead;
          break;
        case 'delay':
          await sleep(rule.ms, undefined, { ref: false });
          break;
        case 'drop':
          if (rule.account) shunned.add(rule.account);
          else flaws.forward = () => undefined;
          break;
        case 'late':
          flaws.forward ??= this.#landLater(rule.ms);
          break;
        case 'full-blocks':
          leastMicroLamports = Math.max(leastMicroLamports, rule.microLamports);
          break;
        case 'stale':
          flaws.lagMs = rule.lagMs;
          break;
        case 'duplicate':
          runs = 2;
          break;
        case 'lose-reply':
          instead = { broken: 'cut' };
      }
    }

    const forward = flaws.forward ?? this.#land;
    flaws.forward = (transaction, verifySignatures) => {
      if (transaction.message.accountKeys.some((key) => shunned.has(key))) return;
      if (unitPriceOf(transaction.message) >= leastMicroLamports) forward(transaction, verifySignatures);
    };

    if (runs === 2) this.answer(call, flaws);
    const reply = this.answer(call, flaws);
    for (const hook of [...this.hooks]) await hook.after?.(call, reply);
    return instead ?? reply;
  }

  close(): void {
    this.faults.clear();
    for (const timer of this.#lateSends) clearTimeout(timer);
  }
}
