/** The routes of the operations table: their schemas as the broker serves them, and what their checks let in. */
import { mkdtemp, rm } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build, type Plugin } from 'esbuild';
import type { Json } from '../../harness/rest.ts';
import type { Checkout } from '../checkout.ts';
import { fieldsOfSchema, resolve } from './fields.ts';
import { ARGUMENT_SAMPLES, acceptedOf } from './samples.ts';
import type { Fields, Route, Snapshot } from './snapshot.ts';

/** No handler is run, so the runtime's module needs only a class to extend. */
const withoutRuntime: Plugin = {
  name: 'without-runtime',
  setup(builder) {
    builder.onResolve({ filter: /^cloudflare:/ }, ({ path }) => ({ path, namespace: 'runtime' }));
    builder.onLoad({ filter: /./, namespace: 'runtime' }, () => ({
      contents: 'exports.DurableObject = class {};',
    }));
  },
};

async function loadOperations(checkout: Checkout): Promise<Json[]> {
  const directory = await mkdtemp(join(tmpdir(), 'lastbid-operations-'));
  const outfile = join(directory, 'operations.cjs');
  try {
    const entryPoints = [checkout.path('operations')];
    await build({
      entryPoints,
      outfile,
      bundle: true,
      platform: 'node',
      plugins: [withoutRuntime],
      logLevel: 'silent',
    });
    return createRequire(import.meta.url)(outfile).OPERATIONS;
  } finally {
    await rm(directory, { recursive: true, force: true });
  }
}

function argumentsOf({ parameters, requestBody }: Json, document: Json): Fields {
  const body = resolve(requestBody?.content['application/json'].schema ?? {}, document);
  const schema = { type: 'object', properties: { ...body.properties }, required: [...(body.required ?? [])] };
  for (const parameter of parameters.map((each) => resolve(each, document))) {
    schema.properties[parameter.name] = parameter.schema;
    if (parameter.required) schema.required.push(parameter.name);
  }
  return fieldsOfSchema(schema, document);
}

function checksOf({ input }: Json, fields: Fields): Pick<Route, 'accepts' | 'defaults'> {
  const accepts: Route['accepts'] = {};
  const defaults: Route['defaults'] = {};
  for (const [name, check] of Object.entries<Json>(input.shape)) {
    const shouted = (fields[name]?.values ?? []).map((word) => [
      `shouted:${word}`,
      ` ${word} `.toUpperCase(),
    ]);
    const samples = { ...ARGUMENT_SAMPLES, ...Object.fromEntries(shouted) };
    accepts[name] = acceptedOf(samples, (sample) => check.safeParse(sample).success);
    const { data } = check.safeParse(undefined);
    if (data !== undefined) defaults[name] = String(data);
  }
  return { accepts, defaults };
}

export async function readRoutes(
  checkout: Checkout,
  document: Json,
): Promise<Pick<Snapshot, 'routes' | 'replies'>> {
  const operations = await loadOperations(checkout);
  const routes: Snapshot['routes'] = {};
  for (const [path, methods] of Object.entries<Json>(document.paths)) {
    for (const [method, described] of Object.entries<Json>(methods)) {
      const name = described.operationId;
      const operation = operations.find((each) => each.name === name);
      const fields = argumentsOf(described, document);
      routes[`${method.toUpperCase()} ${path}`] = {
        name,
        error: operation.error ?? `${name}_failed`,
        access: (described.security.length > 0 ? described.security : [{}]).map(
          (way) => Object.keys(way).join('+') || 'none',
        ),
        ignoresUnknownFields: operation.effect !== 'money' && !operation.strict,
        arguments: fields,
        ...checksOf(operation, fields),
        result: fieldsOfSchema(described.responses[200].content['application/json']?.schema ?? {}, document),
      };
    }
  }
  const shared = ['Error', 'Pending', 'PaymentRequired'];
  const replies = shared.map((name) => [name, fieldsOfSchema(document.components.schemas[name], document)]);
  return { routes, replies: Object.fromEntries(replies) };
}
