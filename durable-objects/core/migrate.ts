/**
 * Brings an object's SQLite up to date. `steps` is append-only: its length is the format's version, and a
 * released step never changes.
 */
export function migrate(storage: DurableObjectStorage, format: string, steps: readonly string[]): void {
  storage.sql.exec('CREATE TABLE IF NOT EXISTS formats (name TEXT PRIMARY KEY, version INTEGER NOT NULL)');
  const [row] = storage.sql
    .exec<{ version: number }>('SELECT version FROM formats WHERE name = ?', format)
    .toArray();
  const version = row?.version ?? 0;
  if (version > steps.length)
    throw new Error(`Stored format ${format} ${version} is newer than this release`);
  if (version === steps.length) return;
  storage.transactionSync(() => {
    for (const step of steps.slice(version)) storage.sql.exec(step);
    storage.sql.exec('INSERT OR REPLACE INTO formats VALUES (?, ?)', format, steps.length);
  });
}
