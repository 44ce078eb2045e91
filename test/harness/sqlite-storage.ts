import { DatabaseSync } from 'node:sqlite';

/** As much of a Durable Object's storage as plain modules use, on Node's SQLite, so that a day can pass at once. */
export function sqliteStorage() {
  const db = new DatabaseSync(':memory:');
  function exec(query: string, ...values: (string | number)[]) {
    // Only a migration has several statements, and it returns no rows.
    const rows = query.includes(';') ? (db.exec(query) ?? []) : db.prepare(query).all(...values);
    return { toArray: () => rows, one: () => rows[0] };
  }
  return { sql: { exec }, kv: new Map([['name', 'test']]), transactionSync: (work: () => unknown) => work() };
}
