export type Service = { fetch(input: Request | string, init?: RequestInit): Promise<Response> };

type Statement = {
  bind(...values: unknown[]): Statement;
  first(column?: string): Promise<unknown>;
  raw(options?: unknown): Promise<unknown>;
  all(): Promise<unknown>;
  run(): Promise<unknown>;
};

export type Database = {
  prepare(sql: string): Statement;
  batch(statements: Statement[]): Promise<unknown>;
  exec(sql: string): Promise<unknown>;
};

type GatedStatement = Statement & { sql: string; inner: Statement };

/** A D1 binding that asks the launcher before each query whether it is to fail. */
export function gatedDatabase(database: Database, gate: Service): Database {
  async function through(sql: string, query: () => Promise<unknown>): Promise<unknown> {
    const verdict = await (await gate.fetch('http://gate/', { method: 'POST', body: sql })).text();
    const result = verdict === 'fail' ? undefined : await query();
    if (verdict !== 'pass') throw new Error('D1_ERROR: Network connection lost.');
    return result;
  }

  const gated = (sql: string, inner: Statement): GatedStatement => ({
    sql,
    inner,
    bind: (...values) => gated(sql, inner.bind(...values)),
    first: (column) => through(sql, () => inner.first(column)),
    raw: (options) => through(sql, () => inner.raw(options)),
    all: () => through(sql, () => inner.all()),
    run: () => through(sql, () => inner.run()),
  });

  return {
    prepare: (sql) => gated(sql, database.prepare(sql)),
    exec: (sql) => through(sql, () => database.exec(sql)),
    batch(statements) {
      const batch = statements as GatedStatement[];
      return through(batch.map(({ sql }) => sql).join(';\n'), () =>
        database.batch(batch.map(({ inner }) => inner)),
      );
    },
  };
}
