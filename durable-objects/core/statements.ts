/** D1 statements. Building a query costs more than running it, so those on a bid's path are built once. */
import { fillPlaceholders, getTableColumns, type Placeholder, type Query, sql } from 'drizzle-orm';
import type { SQLiteTable } from 'drizzle-orm/sqlite-core';
import type { Broker } from './broker.ts';

type Buildable = { toSQL(): Query };

/** Builds a value the first time that a broker asks for it. */
export function builtOnce<T>(build: (db: Broker['db']) => T): (broker: Broker) => T {
  const built = new WeakMap<Broker, T>();
  return (broker) => {
    const value = built.get(broker) ?? build(broker.db);
    built.set(broker, value);
    return value;
  };
}

/** A write with placeholders, to be filled in and passed to `writeAll`. */
export function statement<Values extends Record<string, unknown>>(
  build: (db: Broker['db']) => Buildable,
): (broker: Broker, values: Values) => D1PreparedStatement {
  const queryOf = builtOnce((db) => build(db).toSQL());
  return (broker, values) => {
    const query = queryOf(broker);
    return broker.env.DB.prepare(query.sql).bind(...fillPlaceholders(query.params, values));
  };
}

/** For an insert: a placeholder for each column, under the column's name. */
export function placeholders<Table extends SQLiteTable>(
  table: Table,
): Record<keyof Table['$inferSelect'], Placeholder> {
  const names = Object.keys(getTableColumns(table));
  return Object.fromEntries(names.map((name) => [name, sql.placeholder(name)])) as Record<
    keyof Table['$inferSelect'],
    Placeholder
  >;
}

/** Runs the writes in order, all or none. */
export async function writeAll({ env }: Broker, writes: D1PreparedStatement[]): Promise<void> {
  if (writes.length > 0) await env.DB.batch(writes);
}
