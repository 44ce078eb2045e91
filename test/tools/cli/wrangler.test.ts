import { execFile } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { parse, stringify } from 'smol-toml';
import { expect, test } from 'vitest';
import { builtPart } from '../../../tools/cli/launcher/built-parts.ts';
import { ROOT, WRANGLER_FILE } from '../../../tools/cli/package-files.ts';
import { scratchDirectory } from '../../harness/scratch-directory.ts';

const config = parse(readFileSync(WRANGLER_FILE, 'utf8'));
const bundle = async () => readFileSync(join(await builtPart('worker'), 'worker.js'));

test.each(['devnet', 'mainnet'])(
  'wrangler would deploy the tested bundle to %s, with every binding',
  async (name) => {
    expect(config.env[name].vars.NETWORK).toBe(name);
    expect(config.env[name].durable_objects).toEqual(config.durable_objects);
    expect(config.env[name].d1_databases).toEqual([
      { ...config.d1_databases[0], database_name: `lastbid-${name}` },
    ]);

    // A copy with this run's build in place, so that the checkout's dist/ is left alone.
    const cwd = scratchDirectory();
    const { build: _build, ...prebuilt } = config;
    writeFileSync(join(cwd, 'wrangler.toml'), stringify(prebuilt));
    for (const part of ['worker', 'assets'])
      cpSync(await builtPart(part), join(cwd, 'dist', part), { recursive: true });
    const { stdout, stderr } = await promisify(execFile)(
      process.execPath,
      [
        join(ROOT, 'node_modules/wrangler/bin/wrangler.js'),
        'deploy',
        '--dry-run',
        '--env',
        name,
        '--outdir',
        'out',
      ],
      {
        cwd,
        env: {
          PATH: process.env.PATH,
          HOME: cwd,
          WRANGLER_SEND_METRICS: 'false',
          WRANGLER_HIDE_BANNER: 'true',
        },
      },
    );
    expect(stderr).not.toContain('WARNING');
    for (const binding of config.durable_objects.bindings) expect(stdout).toContain(`env.${binding.name}`);
    expect(readFileSync(join(cwd, 'out', 'worker.js')).equals(await bundle())).toBe(true);
  },
);

test('the bundle is at most 700 KiB gzipped', async () => {
  expect(gzipSync(await bundle()).length).toBeLessThanOrEqual(700 * 1024);
});
