import { isDeepStrictEqual } from 'node:util';
import { connectMcp } from '../../harness/mcp.ts';
import type { Json } from '../../harness/rest.ts';
import { fieldsOfSchema } from './fields.ts';
import type { Snapshot, Tool } from './snapshot.ts';

/** A tool that moves money also admits a pending operation and a price. Its own result is the first choice. */
function ownResultOf({ anyOf, ...schema }: Json = {}): Json {
  return { ...schema, ...anyOf?.[0] };
}

/** The tools and resources, as the official client sees them. */
export async function readMcp(
  url: string,
  routes: Snapshot['routes'],
): Promise<Pick<Snapshot, 'tools' | 'resources'>> {
  const { client, tools } = await connectMcp(url);
  const { resources } = await client.listResources().finally(() => client.close());
  const entries = tools.map(({ name, inputSchema, outputSchema }): [string, Tool] => {
    const result = fieldsOfSchema(ownResultOf(outputSchema));
    const twin = Object.keys(routes).find(
      (key) => routes[key].name === name && isDeepStrictEqual(routes[key].result, result),
    );
    return [name, { arguments: fieldsOfSchema(inputSchema), result: twin ?? result }];
  });
  return { tools: Object.fromEntries(entries), resources: resources.map(({ uri }) => uri) };
}
