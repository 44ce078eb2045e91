import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { mkdtemp, rename } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Part } from '../../dev/build/parts.ts';
import { DIST, IS_PACKAGED } from '../package-files.ts';

/** A test run sets LASTBID_BUILD_DIR so that all its processes share one build. */
function buildDirectory(): string {
  if (!process.env.LASTBID_BUILD_DIR) {
    const directory = mkdtempSync(join(tmpdir(), 'lastbid-build-'));
    process.once('exit', () => rmSync(directory, { recursive: true, force: true }));
    process.env.LASTBID_BUILD_DIR = directory;
  }
  return process.env.LASTBID_BUILD_DIR;
}

/** The directory of a part: shipped with the package, or in a checkout built from the source on first use. */
export async function builtPart(part: Part): Promise<string> {
  if (IS_PACKAGED) return join(DIST, part);
  const directory = join(buildDirectory(), part);
  if (existsSync(directory)) return directory;
  const { PARTS } = await import('../../dev/build/parts.ts');
  const draft = await mkdtemp(`${directory}-`);
  await PARTS[part](draft);
  await rename(draft, directory).catch((error) => {
    // Another process may have finished the same build first.
    if (!existsSync(directory)) throw error;
  });
  return directory;
}
