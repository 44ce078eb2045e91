import { isBuiltin } from 'node:module';
import { build, type Plugin } from 'esbuild';
import { ROOT } from '../../cli/package-files.ts';

/** workerd has Node's modules under `node:` only, and no `require` to load them with. */
const nodeModules: Plugin = {
  name: 'node-modules',
  setup(builder) {
    builder.onResolve({ filter: /^(node:)?[a-z_/0-9]+$/ }, ({ path, kind }) => {
      if (!isBuiltin(path)) return undefined;
      const name = path.replace(/^(node:)?/, 'node:');
      return kind === 'require-call' ? { path: name, namespace: 'required' } : { path: name, external: true };
    });
    builder.onLoad({ filter: /./, namespace: 'required' }, ({ path }) => ({
      contents: `import builtin from '${path}'; module.exports = builtin;`,
    }));
  },
};

/** Bundles a module for workerd, with a source map beside it. `plugins` may alter the source on the way. */
export async function bundleWorker(entry: string, outfile: string, plugins: Plugin[] = []): Promise<void> {
  await build({
    absWorkingDir: ROOT,
    entryPoints: [entry],
    outfile,
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2024',
    platform: 'browser',
    conditions: ['workerd', 'worker'],
    external: ['cloudflare:*'],
    define: { 'process.env.NODE_ENV': '"production"' },
    sourcemap: 'external',
    sourcesContent: false,
    plugins: [...plugins, nodeModules],
    logLevel: 'silent',
  });
}
