import { createHash } from 'node:crypto';
import { z } from 'zod';
import { MAX_LAG_MS } from './ledger.ts';

const count = z.int().min(0);

/** Which calls a fault hits. With no field set, all of them until it is removed. */
export const scheduleShape = {
  /** Let this many matching calls through first. */
  after: count.optional(),
  times: count.optional(),
  probability: z.number().min(0).max(1).optional(),
  seed: z.int().optional(),
};
export type Schedule = z.infer<z.ZodObject<typeof scheduleShape>>;

const target = {
  ...scheduleShape,
  method: z.union([z.string(), z.array(z.string())]).optional(),
  /** Any path of the chain's URL is a node of its own, such as `/a`, for tests of failover. */
  path: z.string().optional(),
};
const fault = <Kind extends string, Shape extends z.ZodRawShape>(kind: Kind, shape: Shape) =>
  z.strictObject({ kind: z.literal(kind), ...target, ...shape });

export const faultSchema = z.discriminatedUnion('kind', [
  /** A send is accepted and never lands. With `account`, only one that names that account. */
  fault('drop', { account: z.string().optional() }),
  /** A send is accepted now and reaches the leader `ms` later. */
  fault('late', { ms: count }),
  /** A send is accepted, and lands only if it offers this price for a compute unit, or more. */
  fault('full-blocks', { microLamports: count }),
  fault('http', { status: z.int().min(200).max(599), retryAfterSec: count.optional() }),
  /** A JSON-RPC error. With `processed` the call takes effect all the same. */
  fault('error', {
    code: z.int(),
    message: z.string(),
    data: z.unknown().optional(),
    processed: z.boolean().optional(),
  }),
  /** A send fails preflight with a transaction error such as `BlockhashNotFound`. */
  fault('preflight', { err: z.string(), processed: z.boolean().optional() }),
  fault('delay', { ms: count }),
  /** No reply and no effect; the connection is cut when the fault is removed. */
  fault('hang', {}),
  /** The call takes effect, then the connection is cut. */
  fault('lose-reply', {}),
  /** The call runs twice and the second reply is sent. */
  fault('duplicate', {}),
  /** HTTP 200 with this text, and no effect. */
  fault('reply', { body: z.string() }),
  /** The node's index of transactions trails by `lagMs`. Its accounts and its status cache do not. */
  fault('index-lag', { lagMs: count.max(MAX_LAG_MS) }),
  /** The node's ledger lacks these slots: by default all up to when the fault was added. Its status cache has them. */
  fault('history-gap', { fromSlot: count.optional(), toSlot: count.optional() }),
  /** The node keeps only this many bytes of a transaction's log. */
  fault('cut-logs', { bytes: count }),
  /** A node that is `lagMs` behind answers. */
  fault('stale', { lagMs: count.max(MAX_LAG_MS) }),
]);
export type Fault = z.infer<typeof faultSchema>;

export const SEND_FAULTS: readonly Fault['kind'][] = ['drop', 'late', 'full-blocks', 'preflight'];

export type Armed<Rule> = {
  readonly id: number;
  readonly rule: Rule;
  /** How many calls it has hit. */
  hits: number;
  readonly removed: Promise<void>;
  remove(): void;
};

/** The same seed gives the same draws, whatever other rules are doing. */
const draw = (seed: number, n: number) =>
  createHash('sha256').update(`${seed}:${n}`).digest().readUInt32LE() / 2 ** 32;

/** Rules that fire by count or by seeded chance. */
export class FaultSet<Rule extends Schedule> {
  readonly #armed = new Map<number, Armed<Rule> & { seen: number }>();
  #lastId = 0;

  add(rule: Rule): Armed<Rule> {
    const id = ++this.#lastId;
    const { promise: removed, resolve } = Promise.withResolvers<void>();
    const remove = () => {
      this.#armed.delete(id);
      resolve();
    };
    const armed = { id, rule, hits: 0, seen: 0, removed, remove };
    this.#armed.set(id, armed);
    return armed;
  }

  remove(id: number): void {
    this.#armed.get(id)?.remove();
  }

  clear(): void {
    for (const armed of this.#armed.values()) armed.remove();
  }

  /** Counts one call against every rule that matches it, and returns those that fire. */
  fire(matches: (rule: Rule) => boolean): Armed<Rule>[] {
    return [...this.#armed.values()].filter((armed) => {
      const { after = 0, times = Number.POSITIVE_INFINITY, probability, seed = armed.id } = armed.rule;
      if (armed.hits >= times || !matches(armed.rule) || ++armed.seen <= after) return false;
      if (probability !== undefined && draw(seed, armed.seen) >= probability) return false;
      armed.hits += 1;
      return true;
    });
  }
}
