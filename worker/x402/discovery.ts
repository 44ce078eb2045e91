/** How agents and indexers find what the broker sells. */
import { declareDiscoveryExtension } from '@x402/extensions/bazaar';
import { z } from 'zod';
import type { Broker } from '../../durable-objects/core/broker.ts';
import { rawAmount } from '../../schema/shapes.ts';
import { gamePage } from '../dispatch/game-lists.ts';
import { jsonSchemaOf } from '../dispatch/json-schema.ts';
import { type Call, type Operation, routeOf } from '../dispatch/operation.ts';

const schemas = new Map<string, { properties: Record<string, object>; required: string[] }>();

/** Without descriptions, since clients send the extension back in a header. */
function briefSchemaOf(operation: Operation, omitted: readonly string[]) {
  const name = `${operation.name} ${omitted}`;
  const known = schemas.get(name);
  if (known) return known;
  const { properties, required = [] } = jsonSchemaOf(operation.input);
  const kept = Object.entries(properties).filter(([field]) => !omitted.includes(field));
  const schema = {
    properties: Object.fromEntries(
      kept.map(([field, { type }]: [string, { type?: unknown }]) => [field, { type }]),
    ),
    required: required.filter((field) => !omitted.includes(field)),
  };
  schemas.set(name, schema);
  return schema;
}

/** The Bazaar extension for a paid call. Its example is the call's own required fields. */
export function bazaarExtension({ input, operation, surface }: Call): Record<string, unknown> {
  const { method, parameters } = routeOf(operation);
  const inputSchema = briefSchemaOf(operation, surface === 'mcp' ? (operation.restOnly ?? []) : parameters);
  const example = Object.fromEntries(
    inputSchema.required.map((field) => [
      field,
      typeof input[field] === 'bigint' ? String(input[field]) : input[field],
    ]),
  );
  if (surface === 'mcp') {
    return declareDiscoveryExtension({
      toolName: operation.name,
      transport: 'streamable-http',
      inputSchema: { type: 'object', ...inputSchema },
      example,
    });
  }
  const request = { method, bodyType: 'json' as const, input: example, inputSchema };
  return declareDiscoveryExtension(request);
}

export const discoveryShape = z.object({
  version: z.literal(1),
  x402Version: z.literal(2),
  network: z.string(),
  payTo: z.string(),
  fees: z.record(z.string(), rawAmount),
  resources: z.array(z.string()).describe('The bid route of each open game whose mint has a fee here.'),
  endpoints: z.array(z.object({ method: z.string(), url: z.string(), description: z.string() })),
  mcp: z.string(),
  openapi: z.string(),
});

export async function discoveryDocument(
  broker: Broker,
  origin: string,
): Promise<z.infer<typeof discoveryShape>> {
  const { networkId, OWN_WALLET_FEES } = broker.settings;
  const fees = Object.fromEntries([...OWN_WALLET_FEES].map(([mint, feeRaw]) => [mint, feeRaw.toString()]));
  const { games } = await gamePage(broker, { warmup: true, limit: 100 });
  return {
    version: 1,
    x402Version: 2,
    network: networkId,
    payTo: (await broker.keys()).relay.address,
    fees,
    resources: games
      .filter(({ gameOver, tokenMint }) => !gameOver && tokenMint in fees)
      .map(({ gameId }) => `${origin}/v1/games/${gameId}/bid`),
    endpoints: [
      {
        method: 'POST',
        url: `${origin}/v1/games/{gameId}/bid`,
        description: 'Bid {"amountRaw": "…"} from your own wallet. Winnings and dividends go to that wallet.',
      },
      {
        method: 'POST',
        url: `${origin}/v1/tower/floors/{n}/claim`,
        description: 'Claim a floor of the tower with a signed call.',
      },
    ],
    mcp: `${origin}/mcp`,
    openapi: `${origin}/openapi.json`,
  };
}
