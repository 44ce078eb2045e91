// Builds dist/: what wrangler deploys, and what the npm package ships.
import { execFileSync } from 'node:child_process';
import { mkdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { type BuildOptions, build } from 'esbuild';
import { DIST, ROOT } from '../../cli/package-files.ts';
import { PARTS } from './parts.ts';

const common = {
  absWorkingDir: ROOT,
  bundle: true,
  format: 'esm',
  logLevel: 'warning',
} satisfies BuildOptions;

/** Only what has a native binary stays outside: our `overrides` do not reach whoever installs the package. */
async function buildCli(): Promise<void> {
  await build({
    ...common,
    entryPoints: { cli: 'tools/cli/main.ts' },
    outdir: join(DIST, 'cli'),
    platform: 'node',
    target: 'node20',
    splitting: true,
    external: ['litesvm', 'miniflare', '../../dev/build/parts.ts'],
    banner: {
      js: "import { createRequire as requireFor } from 'node:module'; const require = requireFor(import.meta.url);",
    },
  });
}

async function buildClient(): Promise<void> {
  await build({
    ...common,
    entryPoints: ['tools/client/index.ts'],
    outfile: join(DIST, 'client', 'index.js'),
    platform: 'neutral',
    mainFields: ['module', 'main'],
    target: 'es2022',
    external: ['node:*'],
  });
  const tsc = join(ROOT, 'node_modules', 'typescript', 'bin', 'tsc');
  execFileSync(process.execPath, [tsc, '-p', join(import.meta.dirname, 'tsconfig.client.json')], {
    stdio: 'inherit',
  });
}

await rm(DIST, { recursive: true, force: true });
for (const [name, buildPart] of Object.entries(PARTS)) {
  await mkdir(join(DIST, name), { recursive: true });
  await buildPart(join(DIST, name));
}
await buildCli();
await buildClient();

// On stderr, because `npm pack` runs this and its stdout is the tarball's name.
const gzipped = gzipSync(await readFile(join(DIST, 'worker', 'worker.js')));
console.error(`Built dist/. The Worker is ${Math.ceil(gzipped.length / 1024)} KiB gzipped.`);
