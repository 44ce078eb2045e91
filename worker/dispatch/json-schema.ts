import { z } from 'zod';
import type { Operation } from './operation.ts';

export type ObjectSchema = {
  type: 'object';
  properties: Record<string, object>;
  required?: string[];
  [keyword: string]: unknown;
};

/** Results may gain fields, so no schema forbids those it does not name. */
export function jsonSchemaOf(shape: z.ZodObject): ObjectSchema {
  const { $schema: _dialect, ...schema } = z.toJSONSchema(shape, { io: 'input', unrepresentable: 'any' });
  // Zod counts a field as optional if it is cleaned before it is checked.
  const required = Object.entries(shape.shape)
    .filter(([, field]) => !(field as z.ZodType).safeParse(undefined).success)
    .map(([name]) => name);
  return { ...schema, required } as ObjectSchema;
}

/** The arguments of an operation as a tool, where the key and the idempotency key are arguments too. */
export function toolInputSchemaOf({ input, auth, effect, restOnly = [] }: Operation): ObjectSchema {
  const schema = jsonSchemaOf(input);
  const properties = Object.fromEntries(
    Object.entries(schema.properties).filter(([name]) => !restOnly.includes(name)),
  );
  if (auth !== 'none')
    properties.api_key = {
      type: 'string',
      description: 'Your key from register_agent. Not needed if the connection sends it as a Bearer token.',
    };
  if (effect === 'money')
    properties.idempotency_key = {
      type: 'string',
      description: 'Any unique text. Repeating the call with it takes effect once.',
    };
  return { ...schema, properties };
}
