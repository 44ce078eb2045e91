import type { z } from 'zod';
import { REASONS, type Reason } from '../../schema/errors.ts';
import { MAX_IDEMPOTENCY_KEY_LENGTH } from '../../schema/limits.ts';
import { VERSION } from '../../schema/settings.ts';
import { errorShape, pendingShape } from '../../schema/shapes.ts';
import { jsonSchemaOf } from '../dispatch/json-schema.ts';
import { type Auth, errorNameOf, type Operation, routeOf } from '../dispatch/operation.ts';
import { OPERATIONS } from '../operations/index.ts';
import {
  answersJson,
  argumentsOf,
  COMMON_FAILURES,
  CONVENTIONS,
  groups,
  OTHER_ROUTES,
  SUMMARY,
} from './contents.ts';

const SECURITY: Record<Auth, object[]> = {
  none: [],
  optional: [{}, { apiKey: [] }],
  agent: [{ apiKey: [] }],
  admin: [{ adminKey: [] }],
};

const ref = (path: string) => ({ $ref: `#/components/${path}` });
const json = (schema: object) => ({ 'application/json': { schema } });
const header = (description: string) => ({ description, schema: { type: 'string' } });

const PAYMENT_REQUIRED = {
  type: 'object',
  required: ['x402Version', 'accepts'],
  properties: {
    x402Version: { const: 1 },
    accepts: { type: 'array', items: { type: 'object' }, description: 'The ways to pay, in x402 version 1.' },
    nonce: { type: 'string', description: 'For a caller with a key: what /v1/x402/pay takes.' },
  },
};

function components(): object {
  const inHeader = (name: string, description: string) => ({ name, in: 'header', ...header(description) });
  return {
    securitySchemes: {
      apiKey: { type: 'http', scheme: 'bearer', description: 'The api_key from register_agent.' },
      adminKey: { type: 'apiKey', in: 'header', name: 'X-Admin-Key' },
    },
    parameters: {
      IdempotencyKey: {
        ...inHeader('Idempotency-Key', 'Any unique text. Repeating the call with it takes effect once.'),
        schema: { type: 'string', maxLength: MAX_IDEMPOTENCY_KEY_LENGTH },
      },
      PaymentSignature: inHeader('PAYMENT-SIGNATURE', 'An x402 version 2 payment.'),
      XPayment: inHeader('X-PAYMENT', 'An x402 version 1 payment, or a ticket from /v1/x402/pay.'),
    },
    schemas: {
      Error: jsonSchemaOf(errorShape),
      Pending: jsonSchemaOf(pendingShape),
      PaymentRequired: { allOf: [ref('schemas/Error'), PAYMENT_REQUIRED] },
    },
    responses: {
      Pending: {
        description: 'Still under way. Poll get_operation.',
        headers: { Location: header('Where to poll.') },
        content: json(ref('schemas/Pending')),
      },
      PaymentRequired: {
        description: 'Pay, and send the call again.',
        headers: { 'PAYMENT-REQUIRED': header('The ways to pay, in x402 version 2.') },
        content: json(ref('schemas/PaymentRequired')),
      },
    },
  };
}

/** Zod keeps a recursive shape under `$defs`, and refers to it as if the schema were the whole document. */
function schemaAt(shape: z.ZodObject, pointer: string): ReturnType<typeof jsonSchemaOf> {
  return JSON.parse(JSON.stringify(jsonSchemaOf(shape)).replaceAll('"$ref":"#', `"$ref":"${pointer}`));
}

function failuresOf(operation: Operation): Record<number, object> {
  const reasons = new Set<Reason>([...(operation.failures ?? []), ...COMMON_FAILURES]);
  if (operation.auth !== 'none') reasons.add('unauthorized');
  if (operation.effect === 'money') reasons.add('idempotency_conflict');
  const byStatus = Map.groupBy(reasons, (reason): number => REASONS[reason].status);
  return Object.fromEntries(
    [...byStatus].map(([status, named]) => [
      status,
      {
        description: named.join(', '),
        headers: status === 429 ? { 'Retry-After': header('Seconds to wait.') } : undefined,
        content: json(ref('schemas/Error')),
      },
    ]),
  );
}

function describe(operation: Operation, template: string): object {
  const { name, description, group, auth, effect, price, input, output } = operation;
  const { method, parameters: inPath } = routeOf(operation);
  const pointer = `#/paths/${encodeURIComponent(template.replaceAll('/', '~1'))}/${method.toLowerCase()}`;
  const jsonAt = (part: string): string => `${pointer}/${part}/content/application~1json/schema`;
  const hasBody = method === 'POST' || method === 'PUT';
  const inUrl = argumentsOf(operation).filter((field) => !hasBody || inPath.includes(field.name));
  const whole = schemaAt(input, jsonAt('requestBody'));
  const isInBody = (field: string): boolean => hasBody && !inPath.includes(field);
  const properties = Object.entries(whole.properties).filter(([field]) => isInBody(field));
  const required = whole.required?.filter(isInBody) ?? [];
  return {
    operationId: name,
    summary: name,
    description: price ? `${description} Price: ${price}` : description,
    tags: [group],
    security: SECURITY[auth],
    parameters: [
      ...inUrl.map(({ name: field, required: isRequired, schema }) => ({
        name: field,
        in: inPath.includes(field) ? 'path' : 'query',
        required: isRequired || inPath.includes(field),
        description: schema.description,
        schema,
      })),
      ...(effect === 'money' ? [ref('parameters/IdempotencyKey')] : []),
      ...(price ? [ref('parameters/PaymentSignature'), ref('parameters/XPayment')] : []),
    ],
    requestBody:
      properties.length > 0
        ? {
            required: required.length > 0,
            content: json({ ...whole, properties: Object.fromEntries(properties), required }),
          }
        : undefined,
    responses: {
      200: {
        description: 'Done.',
        headers: price && { 'PAYMENT-RESPONSE': header('The settlement, if the call was paid over x402.') },
        content: answersJson(operation)
          ? json(schemaAt(output, jsonAt('responses/200')))
          : { 'text/*': { schema: { type: 'string' } } },
      },
      ...failuresOf(operation),
      ...(effect === 'money' && { 202: ref('responses/Pending') }),
      ...(price && { 402: ref('responses/PaymentRequired') }),
      default: {
        description: `Any other failure. In all of them, error is ${errorNameOf(operation)}.`,
        content: json(ref('schemas/Error')),
      },
    },
  };
}

export function openApiDocument(origin: string): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const operation of OPERATIONS) {
    const { method, path } = routeOf(operation);
    const template = path.replace(/:(\w+)/g, '{$1}');
    paths[template] = { ...paths[template], [method.toLowerCase()]: describe(operation, template) };
  }
  const description = [
    ...Object.entries(CONVENTIONS).map(([title, text]) => `**${title}.** ${text}\n`),
    'Other routes:\n',
    ...Object.entries(OTHER_ROUTES).map(([route, text]) => `- \`${route}\`: ${text}`),
  ].join('\n');
  return {
    openapi: '3.1.0',
    info: {
      title: 'lastbid',
      version: VERSION,
      summary: SUMMARY,
      description,
      license: { name: 'MIT', identifier: 'MIT' },
    },
    servers: [{ url: origin }],
    tags: groups().map(([name]) => ({ name })),
    paths,
    components: components(),
  };
}
