import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Vitest's global setup. The first test that needs the Worker bundles it here, for the whole run. */
export default function shareBuildDirectory(): () => void {
  const directory = mkdtempSync(join(tmpdir(), 'lastbid-build-'));
  process.env.LASTBID_BUILD_DIR = directory;
  return () => rmSync(directory, { recursive: true, force: true });
}
