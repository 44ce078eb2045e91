import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { build, type Plugin } from 'esbuild';
import { parse } from 'smol-toml';
import type { Checkout } from '../checkout.ts';

type Wrangler = { durable_objects: { bindings: { class_name: string }[] } };

/** The Worker's bundle does not name its source map. Naming it keeps logged stack traces readable. */
const sourceMap: Plugin = {
  name: 'source-map',
  setup: (builder) =>
    builder.onLoad({ filter: /worker\.js$/ }, async ({ path }) => ({
      contents: `${await readFile(path, 'utf8')}\n//# sourceMappingURL=worker.js.map`,
    })),
};

/** Writes the checkout's Worker with a clock that reads wall time plus `skewMs`. Its code is not changed. */
export async function writeSkewedBundle(checkout: Checkout, skewMs: number, outfile: string): Promise<void> {
  const { builtPart } = await checkout.load('builtParts');
  const bundle = join(await builtPart('worker'), 'worker.js');
  const wrangler = parse(await readFile(checkout.path('wrangler'), 'utf8')) as Wrangler;
  const entry = [
    "import { withSkewedAlarms } from './skewed-clock.js';",
    `import * as worker from ${JSON.stringify(bundle)};`,
    'export default worker.default;',
    ...wrangler.durable_objects.bindings.map(
      ({ class_name: name }) => `export const ${name} = withSkewedAlarms(worker.${name});`,
    ),
  ];
  await build({
    stdin: { contents: entry.join('\n'), resolveDir: import.meta.dirname },
    outfile,
    bundle: true,
    format: 'esm',
    external: ['cloudflare:*', 'node:*'],
    define: { SKEW_MS: String(skewMs) },
    sourcemap: 'external',
    sourcesContent: false,
    plugins: [sourceMap],
    logLevel: 'silent',
  });
}
