import { mkdir, open, readFile, rename } from 'node:fs/promises';
import { dirname } from 'node:path';
import { z } from 'zod';

/** Writes JSON that only its owner can read. A crash leaves the old file or the new, never half of one. */
export async function writePrivateJson(path: string, value: unknown): Promise<void> {
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  const draft = `${path}.${process.pid}.tmp`;
  await using file = await open(draft, 'w', 0o600);
  await file.writeFile(`${JSON.stringify(value, null, 2)}\n`);
  await file.sync();
  await rename(draft, path);
}

export async function readPrivateJson<Value>(path: string, shape: z.ZodType<Value>): Promise<Value> {
  const text = await readFile(path, 'utf8');
  try {
    return shape.parse(JSON.parse(text));
  } catch (error) {
    // A JSON error quotes the text around the fault, which here could be a key.
    const issue = error instanceof z.ZodError ? error.issues[0] : undefined;
    const reason = issue ? `${issue.path.join('.')}: ${issue.message}` : 'not JSON';
    throw new Error(`${path} is damaged (${reason}). Restore it from a backup.`);
  }
}
