import type { SettleResponse } from '@x402/core/types';
import type { z } from 'zod';
import type { Broker } from '../../durable-objects/core/broker.ts';
import type { Agent } from '../../durable-objects/money/custody/wallets.ts';
import type { Reason } from '../../schema/errors.ts';

export type Auth = 'none' | 'optional' | 'agent' | 'admin';

/** One request, whichever way it came in. */
export type Incoming = {
  broker: Broker;
  surface: 'rest' | 'mcp';
  url: URL;
  ip: string;
  apiKey?: string;
  adminKey?: string;
  idempotencyKey?: string;
  /** An x402 header's text, or on MCP the payment itself. */
  payment?: unknown;
  /** Set by a handler whose call was paid over x402, for its surface to pass on. */
  paid: { settlement?: SettleResponse };
};

export type Call<A extends Auth = Auth> = Incoming & {
  operation: Operation;
  input: Record<string, unknown>;
  agent: A extends 'agent' ? Agent : Agent | undefined;
};

export type Declaration<Input extends z.ZodObject, Output extends z.ZodObject, A extends Auth> = {
  name: string;
  description: string;
  group: 'Agents' | 'Games' | 'Payments' | 'Webhooks' | 'Tower' | 'Broker' | 'Admin';
  /** Each `:name` in the path is the input field of that name. */
  route: `${'GET' | 'POST' | 'PUT' | 'DELETE'} /${string}`;
  auth: A;
  /** A call that moves `money` takes an idempotency key, and refuses a field that it does not know. */
  effect: 'read' | 'write' | 'money';
  /** Refuses a field that it does not know, although it moves no money. */
  strict?: true;
  /** Whether it spends, or removes something for good. Calls that move money do unless they say otherwise. */
  destructive?: boolean;
  /** Its `error` in a failure. The default is `<name>_failed`. */
  error?: string;
  /** Its own reasons for failing, for the reference. */
  failures?: readonly Reason[];
  /** False for a route that is not an MCP tool. */
  tool?: false;
  /** Input fields that the MCP tool leaves out. */
  restOnly?: readonly string[];
  /** What it costs, in words. Only an operation with a price may answer 402. */
  price?: string;
  input: Input;
  output: Output;
  /** More text for the tool's result. */
  markdown?(result: z.output<Output>): string;
  /** A route that is no tool may answer with something other than JSON. */
  handler(input: z.output<Input>, call: Call<A>): Promise<z.output<Output> | Response>;
};

export type Operation = Declaration<z.ZodObject, z.ZodObject, Auth>;

/** Declares an operation once. Its route, its tool and its reference all come from this. */
export function defineOperation<Input extends z.ZodObject, Output extends z.ZodObject, A extends Auth>(
  declaration: Declaration<Input, Output, A>,
): Operation {
  return declaration as unknown as Operation;
}

export function routeOf({ route }: Operation): { method: string; path: string; parameters: string[] } {
  const [method = '', path = ''] = route.split(' ');
  return { method, path, parameters: [...path.matchAll(/:(\w+)/g)].map(([, name = '']) => name) };
}

export function errorNameOf({ error, name }: Operation): string {
  return error ?? `${name}_failed`;
}
