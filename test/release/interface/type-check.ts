import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Checkout, TODAY } from '../checkout.ts';

/** Compiles a program whose `lastbid` is the checkout's client. `errors` is what the compiler printed. */
export function typeCheck(
  programFile: string,
  checkout: Checkout,
): { status: number | null; errors: string } {
  const directory = mkdtempSync(join(tmpdir(), 'lastbid-types-'));
  const config = {
    extends: join(checkout.root, 'tools', 'tsconfig.json'),
    compilerOptions: {
      paths: { lastbid: [checkout.path('client')] },
      typeRoots: [join(checkout.root, 'node_modules', '@types')],
    },
    include: [],
    files: [programFile],
  };
  try {
    writeFileSync(join(directory, 'tsconfig.json'), JSON.stringify(config));
    const tsc = join(TODAY.root, 'node_modules', 'typescript', 'bin', 'tsc');
    const { status, stdout, stderr } = spawnSync(process.execPath, [tsc, '-p', directory], {
      encoding: 'utf8',
    });
    return { status, errors: stdout + stderr };
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}
