/** A route for each operation, and the same operations for clients that call functions over HTTP. */
import { type Context, Hono } from 'hono';
import { Refusal } from '../../schema/errors.ts';
import { jsonSchemaOf, toolInputSchemaOf } from '../dispatch/json-schema.ts';
import { type Operation, routeOf } from '../dispatch/operation.ts';
import { runOperation } from '../dispatch/run.ts';
import { OPERATIONS, TOOLS } from '../operations/index.ts';
import { readObject } from './body.ts';
import { type App, incomingOf } from './context.ts';
import { jsonResponse, responseOf } from './responses.ts';

/** Path, query and body make one set of arguments. Two that disagree are refused. */
async function argumentsOf(c: Context<App>): Promise<Record<string, unknown>> {
  // A key in a URL would end up in logs.
  const { api_key: _ignored, ...query } = c.req.query();
  const fromUrl: Record<string, string> = { ...query, ...c.req.param() };
  if (c.req.method === 'GET' || c.req.method === 'HEAD') return fromUrl;
  const body = await readObject(c.req.raw);
  const agrees = (value: unknown, text = ''): boolean =>
    value === undefined ||
    value === null ||
    (typeof value !== 'object' && String(value).trim() === text.trim());
  const clash = Object.keys(fromUrl).find(
    (name) => Object.hasOwn(body, name) && !agrees(body[name], fromUrl[name]),
  );
  if (clash)
    throw new Refusal('invalid_input', `${clash} has one value in the URL and another in the body.`, {
      field: clash,
    });
  return { ...body, ...fromUrl };
}

async function answer(
  c: Context<App>,
  operation: Operation,
  read: () => Promise<Record<string, unknown>>,
): Promise<Response> {
  const incoming = incomingOf(c, 'rest');
  return responseOf(await runOperation(operation, incoming, read), incoming);
}

let catalogue: string | undefined;

function toolCatalogue(): string {
  const tools = [...TOOLS.values()].map((operation) => ({
    name: operation.name,
    description: operation.description,
    route: operation.route,
    auth: operation.auth,
    price: operation.price ?? null,
    inputSchema: toolInputSchemaOf({ ...operation, restOnly: [] }),
    outputSchema: jsonSchemaOf(operation.output),
  }));
  return JSON.stringify({ tools });
}

export const restRoutes = new Hono<App>();

for (const operation of OPERATIONS) {
  const { method, path } = routeOf(operation);
  restRoutes.on(method, path, (c) => answer(c, operation, () => argumentsOf(c)));
}

restRoutes.get('/tools', () => {
  catalogue ??= toolCatalogue();
  return jsonResponse(catalogue);
});

restRoutes.post('/tools/:name/invoke', (c) => {
  const operation = TOOLS.get(c.req.param('name'));
  if (!operation) throw new Refusal('not_found', 'No tool has this name. GET /tools lists them.');
  return answer(c, operation, () => readObject(c.req.raw));
});
