/** Operations as MCP tools. */
import type { CallToolRequest, CallToolResult, Tool } from '@modelcontextprotocol/sdk/types.js';
import { jsonSchemaOf, toolInputSchemaOf } from '../dispatch/json-schema.ts';
import type { Incoming, Operation } from '../dispatch/operation.ts';
import { type Reply, runOperation } from '../dispatch/run.ts';
import { serialiser } from '../dispatch/serialise.ts';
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

function errorResultOf({ body, challenge }: Reply & { kind: 'error' }): CallToolResult {
  const price = challenge && { ...body, ...challenge.v2 };
  return {
    isError: true,
    content: [{ type: 'text', text: JSON.stringify(price ?? body) }],
    ...(price && { structuredContent: price }),
  };
}

const resultJson = serialiser<Pick<Operation, 'markdown'> & Incoming['paid']>(
  (result, { markdown, settlement }): CallToolResult => {
    const structuredContent = result as Record<string, unknown>;
    const texts = [JSON.stringify(result), ...(markdown ? [markdown(structuredContent)] : [])];
    return {
      content: texts.map((text) => ({ type: 'text', text })),
      structuredContent,
      ...(settlement && { _meta: { 'x402/payment-response': settlement } }),
    };
  },
);

/** Runs the tool, and returns its result as JSON. */
export async function callTool(
  operation: Operation,
  params: CallToolRequest['params'],
  incoming: Incoming,
): Promise<string> {
  const paying = { ...incoming, payment: params._meta?.['x402/payment'] ?? undefined };
  const reply = await runOperation(operation, paying, async () => params.arguments ?? {});
  if (reply.kind === 'error') return JSON.stringify(errorResultOf(reply));
  return resultJson(reply.result, {
    ...paying.paid,
    markdown: reply.kind === 'result' ? operation.markdown : undefined,
  });
}
