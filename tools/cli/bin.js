#!/usr/bin/env node
// The installed `lastbid` command. workerd's launcher and the local chain need Node 24, so on an older Node
// this hands over to the one that the `node` package brings. The MCP bridge runs anywhere.
import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const cli = new URL('../../dist/cli/cli.js', import.meta.url);
const args = process.argv.slice(2);

/** @type {(message: string) => never} */
function fail(message) {
  console.error(`lastbid: ${message}`);
  process.exit(1);
}

/** @type {() => string} */
function bundledNode() {
  const require = createRequire(import.meta.url);
  const manifest = require.resolve('node/package.json');
  const node = join(dirname(manifest), require(manifest).bin.node);
  if (existsSync(node)) return node;
  return fail(
    'this needs Node 24. Install it, or allow the install script of the `node` package and run `npm rebuild node`.',
  );
}

if (!existsSync(cli)) fail('the package is not built. Run `npm run build` in it.');

if (Number.parseInt(process.versions.node, 10) >= 24 || args[0] === 'mcp') {
  await import(cli.href);
} else {
  const child = spawn(bundledNode(), [fileURLToPath(cli), ...args], { stdio: 'inherit' });
  for (const signal of /** @type {const} */ (['SIGINT', 'SIGTERM', 'SIGHUP']))
    process.on(signal, () => child.kill(signal));
  child.on('exit', (code) => process.exit(code ?? 1));
}
