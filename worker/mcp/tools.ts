/** Operations as MCP tools. */
import type { CallToolResult, Tool } from '@modelcontextprotocol/sdk/types.js';
import { jsonSchemaOf, toolInputSchemaOf } from '../dispatch/json-schema.ts';
import type { Incoming, Operation } from '../dispatch/operation.ts';
import { type Reply, toJson } from '../dispatch/run.ts';
import { TOOLS } from '../operations/index.ts';

/** A client checks every structured result against this, so it admits a pending operation and a price too. */
function outputSchemaOf({ output, effect, price }: Operation): Tool['outputSchema'] {
  const schema = jsonSchemaOf(output);
  if (effect !== 'money') return schema;
  const { required = [], ...open } = schema;
  const others = [
    { required: ['status', 'operation_id'] },
    ...(price ? [{ required: ['x402Version', 'accepts'] }] : []),
  ];
  // A result's own `status` is left open, so that "pending" fits it.
  const properties = {
    ...open.properties,
    ...('status' in open.properties && { status: { anyOf: [open.properties.status, { const: 'pending' }] } }),
  };
  return { ...open, properties, anyOf: [{ required }, ...others] };
}

function toolOf(operation: Operation): Tool {
  const { name, description, effect, price, destructive = effect === 'money' } = operation;
  return {
    name,
    description: price ? `${description} Price: ${price}` : description,
    inputSchema: toolInputSchemaOf(operation),
    outputSchema: outputSchemaOf(operation),
    annotations: {
      readOnlyHint: effect === 'read',
      destructiveHint: destructive,
      idempotentHint: effect === 'read',
      openWorldHint: effect === 'money',
    },
  };
}

let tools: Tool[] | undefined;

export function listTools(): Tool[] {
  tools ??= [...TOOLS.values()].map(toolOf);
  return tools;
}

export function toolResultOf(operation: Operation, reply: Reply, { paid }: Incoming): CallToolResult {
  if (reply.kind === 'error') {
    const price = reply.challenge && { ...reply.body, ...reply.challenge.v2 };
    return {
      isError: true,
      content: [{ type: 'text', text: JSON.stringify(price ?? reply.body) }],
      ...(price && { structuredContent: price }),
    };
  }
  const result = reply.result as Record<string, unknown>;
  const markdown = reply.kind === 'result' ? operation.markdown?.(result) : undefined;
  return {
    content: [toJson(result), ...(markdown ? [markdown] : [])].map((text) => ({ type: 'text', text })),
    structuredContent: result,
    ...(paid.settlement && { _meta: { 'x402/payment-response': paid.settlement } }),
  };
}
