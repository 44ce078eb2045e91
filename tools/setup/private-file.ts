import { mkdir, open, rename } from 'node:fs/promises';
import { dirname } from 'node:path';

/** Writes JSON that only its owner can read. A crash leaves the old file or the new, never half of one. */
export async function writePrivateJson(path: string, value: unknown): Promise<void> {
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  const draft = `${path}.${process.pid}.tmp`;
  await using file = await open(draft, 'w', 0o600);
  await file.writeFile(`${JSON.stringify(value, null, 2)}\n`);
  await file.sync();
  await rename(draft, path);
}
