// Rebuilds the committed binaries, the IDL and the client. With --check it writes nothing, and
// fails if any of them is stale. --client-only needs no Rust.
import { execFileSync } from 'node:child_process';
import { existsSync, globSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { renderClient } from './client.ts';

const { values: flags } = parseArgs({
  options: { check: { type: 'boolean' }, 'client-only': { type: 'boolean' } },
});
process.chdir(resolve(import.meta.dirname, '../../..'));

function compile(manifest: string, name: string): Buffer {
  const target = ['--target', 'bpfel-unknown-none', '--target-dir', 'target'];
  execFileSync('cargo', ['build', '--release', '--locked', '--manifest-path', resolve(manifest), ...target], {
    // Cargo reads the linker's flags from the working directory, so both crates get the same ones.
    cwd: 'program',
    // Debian's Rust goes first, because rustup's has no library for this target.
    env: { ...process.env, PATH: `/usr/bin:${process.env.PATH}` },
    stdio: 'inherit',
  });
  return readFileSync(`program/target/bpfel-unknown-none/release/lib${name}.so`);
}

const outputs = new Map<string, Buffer>();
for (const [path, source] of renderClient()) outputs.set(path, Buffer.from(source));
if (!flags['client-only']) {
  outputs.set('program/lastbid.so', compile('program/Cargo.toml', 'lastbid'));
  outputs.set(
    'tools/dev/program/baseline/baseline.so',
    compile('tools/dev/program/baseline/Cargo.toml', 'baseline'),
  );
}

const stale = [...outputs].filter(([path, bytes]) => !existsSync(path) || !bytes.equals(readFileSync(path)));
const leftover = globSync('program/client/generated/**/*.ts').filter((path) => !outputs.has(path));
const changed = [...stale.map(([path]) => path), ...leftover];

if (!flags.check) {
  for (const [path, bytes] of stale) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, bytes);
  }
  for (const path of leftover) rmSync(path);
  console.log(`Files changed: ${changed.length}`);
} else if (changed.length > 0) {
  console.error(`Stale, so run tools/dev/program/build.ts and commit:\n${changed.join('\n')}`);
  process.exitCode = 1;
}
