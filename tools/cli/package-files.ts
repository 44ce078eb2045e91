import { join } from 'node:path';

/** The packaged CLI is built into dist/cli, as deep as this file, so that one path serves both. */
export const ROOT = join(import.meta.dirname, '..', '..');
export const IS_PACKAGED = !import.meta.filename.endsWith('.ts');

export const DIST = join(ROOT, 'dist');
export const PROGRAM_FILE = join(ROOT, 'program', 'lastbid.so');
export const MIGRATIONS_DIR = join(ROOT, 'schema', 'migrations');
export const WRANGLER_FILE = join(ROOT, 'wrangler.toml');
