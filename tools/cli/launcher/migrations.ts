import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Miniflare } from 'miniflare';
import { MIGRATIONS_DIR } from '../package-files.ts';

export type D1 = Awaited<ReturnType<Miniflare['getD1Database']>>;

// Wrangler's own table, so that /health reads the same thing here as on Cloudflare.
const MIGRATIONS_TABLE = `CREATE TABLE IF NOT EXISTS d1_migrations (
  id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT UNIQUE, applied_at TIMESTAMP DEFAULT CURRENT_TIMESTAMP NOT NULL)`;

export function migrationNames(): string[] {
  return readdirSync(MIGRATIONS_DIR)
    .filter((name) => name.endsWith('.sql'))
    .sort();
}

/** Applies all that is pending in one batch, so that a crash leaves no migration half done. */
export async function migrate(db: D1): Promise<void> {
  await db.prepare(MIGRATIONS_TABLE).run();
  const applied = (await db.prepare('SELECT name FROM d1_migrations').raw<[string]>()).flat();
  const known = migrationNames();
  const unknown = applied.find((name) => !known.includes(name));
  if (unknown) throw new Error(`D1 has migration ${unknown}, which this release does not know.`);
  const statements = known
    .filter((name) => !applied.includes(name))
    .flatMap((name) => [
      db.prepare(readFileSync(join(MIGRATIONS_DIR, name), 'utf8')),
      db.prepare('INSERT INTO d1_migrations (name) VALUES (?)').bind(name),
    ]);
  if (statements.length > 0) await db.batch(statements);
}
