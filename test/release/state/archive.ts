/** A state directory as one compressed file. */
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { DatabaseSync } from 'node:sqlite';

/** The two tables in which workerd keeps an alarm, in nanoseconds of wall time. */
const MOVE_ALARMS = {
  _cf_ALARM: 'UPDATE _cf_ALARM SET scheduled_time = scheduled_time + ?',
  _cf_METADATA: 'UPDATE _cf_METADATA SET value = value + ? WHERE key = 1',
};

function withDatabase<Result>(file: string, use: (database: DatabaseSync) => Result): Result {
  const database = new DatabaseSync(file);
  try {
    return use(database);
  } finally {
    database.close();
  }
}

function databasesIn(directory: string): string[] {
  const names = readdirSync(directory, { recursive: true, encoding: 'utf8' });
  return names.filter((name) => name.endsWith('.sqlite')).map((name) => join(directory, name));
}

/** Folds each write-ahead log into its database first, because the logs are most of the size. */
export function pack(stateDir: string, archive: string): void {
  for (const file of databasesIn(stateDir)) {
    withDatabase(file, (database) => database.exec('PRAGMA wal_checkpoint(TRUNCATE)'));
  }
  const anonymous = ['--owner=0', '--group=0', '--numeric-owner'];
  execFileSync('tar', ['-czf', archive, ...anonymous, '-C', stateDir, '.']);
}

function moveAlarms(database: DatabaseSync, byMs: number): void {
  for (const [table, update] of Object.entries(MOVE_ALARMS)) {
    const isThere = database.prepare('SELECT 1 FROM sqlite_master WHERE name = ?').get(table);
    if (isThere) database.prepare(update).run(BigInt(byMs) * 1_000_000n);
  }
}

/**
 * Unpacks a state as if `skippedMs` of wall time had not passed: alarms, block height and the chain's clock all
 * leave it out. No row of the broker's is touched. Returns how far the chain's clock now is from wall time, for
 * the Worker to share.
 */
export function unpack(archive: string, stateDir: string, skippedMs: number): number {
  mkdirSync(stateDir, { recursive: true });
  execFileSync('tar', ['-xzmf', archive, '--no-same-owner', '-C', stateDir]);
  for (const file of databasesIn(join(stateDir, 'worker', 'do'))) {
    withDatabase(file, (database) => moveAlarms(database, skippedMs));
  }
  return withDatabase(join(stateDir, 'chain.sqlite'), (chain) => {
    const add = chain.prepare('UPDATE chain SET value = value + ? WHERE name = ? RETURNING value');
    add.get(skippedMs, 'bornMs');
    return add.get(-skippedMs, 'skewMs').value as number;
  });
}
