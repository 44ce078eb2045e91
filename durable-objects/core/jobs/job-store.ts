import { fromStored, toStored } from '../../../schema/encoding.ts';
import type { Failure } from '../../../schema/errors.ts';
import { OPERATION_RETENTION_MS } from '../../../schema/limits.ts';
import { type OperationState, runnerOf } from '../../../schema/operation-id.ts';
import { migrate } from '../migrate.ts';
import { Signal } from '../signal.ts';

/**
 * Work that must survive a crash. The jobs of a lane run one at a time, in order. A job whose id is an
 * operation id leaves its outcome behind; any other job is a chore, and is forgotten when it ends.
 */
export type Job<Input = unknown> = {
  /** Its place among all the object's jobs, and so in its lane. */
  position: number;
  id: string;
  kind: string;
  lane: string;
  input: Input;
  /** How many runs have thrown. */
  attempts: number;
  createdAt: number;
  dueAt: number;
};

export type NewJob<Input = unknown> = { id: string; kind: string; lane?: string; input?: Input };

const FORMAT = [
  `CREATE TABLE jobs (
     position INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, kind TEXT NOT NULL, lane TEXT NOT NULL,
     input TEXT NOT NULL, attempts INTEGER NOT NULL, createdAt INTEGER NOT NULL, dueAt INTEGER NOT NULL);
   CREATE INDEX jobs_by_lane ON jobs (lane, position);
   CREATE TABLE outcomes (id TEXT PRIMARY KEY, state TEXT NOT NULL, endedAt INTEGER NOT NULL) WITHOUT ROWID;
   CREATE INDEX outcomes_by_end ON outcomes (endedAt);`,
];

/** The lane of the chores that decide and record what became of an operation's payment. */
export function paymentLane(operationId: string): string {
  return `payment:${operationId}`;
}

export class JobStore {
  /** Notified whenever a job ends. */
  readonly ended = new Signal();
  readonly #sql: SqlStorage;
  readonly #onAdded: (id: string) => void;

  constructor(storage: DurableObjectStorage, onAdded: (id: string) => void) {
    migrate(storage, 'jobs', FORMAT);
    this.#sql = storage.sql;
    this.#onAdded = onAdded;
  }

  /** Adds the job unless it is pending. Without a lane it has one to itself. */
  add<Input>({ id, kind, lane = id, input }: NewJob<Input>): void {
    this.#sql.exec(
      'INSERT OR IGNORE INTO jobs (id, kind, lane, input, attempts, createdAt, dueAt) VALUES (?, ?, ?, ?, 0, ?, 0)',
      id,
      kind,
      lane,
      toStored(input ?? null),
      Date.now(),
    );
    this.#onAdded(id);
  }

  has(id: string): boolean {
    return this.#sql.exec('SELECT 1 FROM jobs WHERE id = ?', id).toArray().length > 0;
  }

  get<Input>(id: string): Job<Input> | undefined {
    return this.#select<Input>('id = ?', id)[0];
  }

  inLane<Input>(lane: string, limit: number): Job<Input>[] {
    return this.#select('lane = ? ORDER BY position LIMIT ?', lane, limit);
  }

  ofKind<Input>(kind: string): Job<Input>[] {
    return this.#select('kind = ? ORDER BY position', kind);
  }

  /** The first job of each lane. */
  heads(): Pick<Job, 'id' | 'kind' | 'lane' | 'dueAt'>[] {
    return this.#sql
      .exec<{ id: string; kind: string; lane: string; dueAt: number }>(
        'SELECT id, kind, lane, dueAt, min(position) FROM jobs GROUP BY lane',
      )
      .toArray();
  }

  countKinds(...kinds: string[]): number {
    return this.#sql
      .exec<{ n: number }>(`SELECT count(*) AS n FROM jobs WHERE kind IN (${kinds.map(() => '?')})`, ...kinds)
      .one().n;
  }

  count(lane?: string): number {
    return this.#sql
      .exec<{ n: number }>('SELECT count(*) AS n FROM jobs WHERE ?1 IS NULL OR lane = ?1', lane ?? null)
      .one().n;
  }

  rewrite<Input>(id: string, input: Input): void {
    this.#sql.exec('UPDATE jobs SET input = ? WHERE id = ?', toStored(input), id);
  }

  /** Hands a pending job to another handler and lane. It keeps its place unless it goes `toBack`. */
  move<Input>({ id, kind, lane = id, input }: NewJob<Input>, toBack = false): void {
    this.#sql.exec(
      `UPDATE jobs SET kind = ?, lane = ?, input = ?, attempts = 0, dueAt = 0,
         position = iif(?, (SELECT max(position) + 1 FROM jobs), position) WHERE id = ?`,
      kind,
      lane,
      toStored(input),
      Number(toBack),
      id,
    );
    this.#onAdded(id);
  }

  leaveLane(id: string): void {
    this.#sql.exec('UPDATE jobs SET lane = id WHERE id = ?', id);
  }

  postpone(id: string, attempts: number, dueAt: number): void {
    this.#sql.exec('UPDATE jobs SET attempts = ?, dueAt = ? WHERE id = ?', attempts, dueAt, id);
  }

  /** Ends the backoff of every job. */
  hurry(): void {
    this.#sql.exec('UPDATE jobs SET dueAt = 0 WHERE dueAt > 0');
  }

  finish(id: string, result?: unknown): void {
    this.#end({ status: 'done', id, result });
  }

  /** Also records a refusal of an operation that never became a job. */
  fail(id: string, failure: Failure): void {
    this.#end({ status: 'failed', id, failure });
  }

  state<Result>(id: string): OperationState<Result> | undefined {
    const [row] = this.#sql.exec<{ state: string }>('SELECT state FROM outcomes WHERE id = ?', id).toArray();
    if (row) return fromStored(row.state);
    return this.has(id) ? { status: 'pending', id } : undefined;
  }

  /** The operation's state once it has ended, or after `timeoutMs`. */
  async outcome<Result>(id: string, timeoutMs: number): Promise<OperationState<Result>> {
    await this.ended.until(() => !this.has(id), timeoutMs);
    return this.state(id) ?? { status: 'pending', id };
  }

  /** Drops outcomes that are past their retention, and returns when the next one will be. */
  prune(): number | undefined {
    this.#sql.exec('DELETE FROM outcomes WHERE endedAt <= ?', Date.now() - OPERATION_RETENTION_MS);
    const { oldest } = this.#sql
      .exec<{ oldest: number | null }>('SELECT min(endedAt) AS oldest FROM outcomes')
      .one();
    return oldest === null ? undefined : oldest + OPERATION_RETENTION_MS;
  }

  #end(state: OperationState): void {
    this.#sql.exec('DELETE FROM jobs WHERE id = ?', state.id);
    if (runnerOf(state.id)) {
      this.#sql.exec(
        'INSERT OR REPLACE INTO outcomes VALUES (?, ?, ?)',
        state.id,
        toStored(state),
        Date.now(),
      );
    }
    this.ended.notify();
  }

  #select<Input>(where: string, ...values: (string | number)[]): Job<Input>[] {
    return this.#sql
      .exec<Job<string>>(
        `SELECT position, id, kind, lane, input, attempts, createdAt, dueAt FROM jobs WHERE ${where}`,
        ...values,
      )
      .toArray()
      .map((row) => ({ ...row, input: fromStored<Input>(row.input) }));
  }
}
