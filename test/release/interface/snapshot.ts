/** What a release offers its users, with no descriptions. */

export type Bounds = Partial<Record<(typeof LOWER_BOUNDS)[number] | (typeof UPPER_BOUNDS)[number], number>>;
export const LOWER_BOUNDS = ['minimum', 'exclusiveMinimum', 'minLength', 'minItems'] as const;
export const UPPER_BOUNDS = ['maximum', 'exclusiveMaximum', 'maxLength', 'maxItems'] as const;

/** `type` is JSON Schema's names joined by `|`, or `any`. */
export type Field = Bounds & { type: string; optional?: true; values?: unknown[]; pattern?: string };

/** By path: `a.b` is a field of an object, `a[]` an item of a list, and `a.*` a value of a map. */
export type Fields = Record<string, Field>;

export type Route = {
  name: string;
  error: string;
  /** Each way in: `none`, `apiKey` or `adminKey`. */
  access: string[];
  ignoresUnknownFields: boolean;
  arguments: Fields;
  /** For each argument, the names of the samples that it takes, between spaces. */
  accepts: Record<string, string>;
  defaults: Record<string, string>;
  result: Fields;
};

/** A `result` that is text names the route that has the same result. */
export type Tool = { arguments: Fields; result: Fields | string };

/** What a real request got. `result` has the fields that were seen in its JSON. */
export type Exchange = { status: number; contentType?: string; result?: Fields };

export type Setting = { required?: true; default?: string; accepts: string };

export type Command = {
  /** Each flag in the usage, with the default that it states. */
  flags: Record<string, string | null>;
  /** For each sample command line, the flags that were refused or missed. */
  refused: Record<string, string[]>;
};

/** `fields` holds `<offset> <type>`, and then `= <value>` for a constant. Reserved bytes have no entry. */
export type Layout = { size: number; fields: Record<string, string> };

export type Slot = { name: string; signer?: true; writable?: true; optional?: true };

export type Program = {
  accounts: Record<string, Layout>;
  instructions: Record<string, Layout & { accounts: Slot[] }>;
  events: Record<string, Layout>;
  seeds: Record<string, string>;
  errors: Record<string, number>;
};

export type Snapshot = {
  routes: Record<string, Route>;
  /** The bodies that all routes share, such as an error's. */
  replies: Record<string, Fields>;
  tools: Record<string, Tool>;
  resources: string[];
  exchanges: Record<string, Exchange>;
  /** The fields seen in each kind of stream event, socket message, webhook delivery and x402 reply. */
  messages: Record<string, Fields>;
  /** The names that had their effect when they were sent or set. */
  inputs: Record<'request header' | 'bridge variable', string[]>;
  reasons: Record<string, { status: number; retriable: boolean; code?: number }>;
  settings: Record<string, Setting>;
  commands: Record<string, Command>;
  package: { bins: string[]; entries: string[]; exports: string[] };
  program: Program;
};
