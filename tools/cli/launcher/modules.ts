import { readdir, readFile } from 'node:fs/promises';
import { join, relative, sep } from 'node:path';
import { builtPart } from './built-parts.ts';
import type { WranglerConfig } from './wrangler-config.ts';

/** The URL paths that Cloudflare would answer from the assets without running the Worker. */
async function assetPaths(directory: string): Promise<string[]> {
  const entries = await readdir(directory, { recursive: true, withFileTypes: true });
  return entries
    .filter((entry) => entry.isFile() && !['_headers', '_redirects'].includes(entry.name))
    .map((entry) => `/${relative(directory, join(entry.parentPath, entry.name)).replaceAll(sep, '/')}`)
    .flatMap((path) => [path, path.replace(/(index)?\.html$/, '')]);
}

/** The Worker's bundle, untouched, under an entry module that puts the front around it. */
export async function workerModules(config: WranglerConfig, bundle: string, assetsDir: string) {
  const entry = [
    "import { DurableObject } from 'cloudflare:workers';",
    "import { frontHandlers, frontObject } from './front.js';",
    "import * as worker from './worker.js';",
    `export default frontHandlers(worker.default, ${JSON.stringify(await assetPaths(assetsDir))});`,
    // A baseline bundle need not have the classes.
    ...config.durable_objects.bindings.map(
      ({ class_name: name }) => `export const ${name} = frontObject(worker.${name} ?? DurableObject);`,
    ),
  ];
  const sources = {
    'entry.js': entry.join('\n'),
    'front.js': await readFile(join(await builtPart('front'), 'front.js'), 'utf8'),
    'worker.js': await readFile(bundle, 'utf8'),
  };
  return Object.entries(sources).map(([path, contents]) => ({ type: 'ESModule' as const, path, contents }));
}
