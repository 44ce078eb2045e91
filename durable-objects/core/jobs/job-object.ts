import { eq } from 'drizzle-orm';
import { failure, failureOfJob, isRetriable, Refusal } from '../../../schema/errors.ts';
import { CALLER_WAIT_MS, HOUR_MS } from '../../../schema/limits.ts';
import { describeError, logError } from '../../../schema/log.ts';
import { type OperationState, type Runner, runnerOf } from '../../../schema/operation-id.ts';
import { stuckJobs } from '../../../schema/tables.ts';
import type { Broker } from '../broker.ts';
import { BrokerObject } from '../broker-object.ts';
import type { Env } from '../env.ts';
import type { Finding } from '../sending/held.ts';
import { Held } from '../sending/held.ts';
import { Sender } from '../sending/sender.ts';
import { type Job, JobStore, type NewJob, paymentLane } from './job-store.ts';
import type { RunnerApi } from './runners.ts';

/** Returned by a handler that has made progress and wants to be run again. */
export const AGAIN = Symbol('again');

/**
 * Runs a job to its result. It may be run again after a crash at any point. If it throws, a chore is retried for
 * ever; an operation fails, unless a transaction of its own is on record or the handler is `persistent`.
 */
export type Handler<Input = never> = {
  run(job: Job<Input>): Promise<unknown>;
  persistent?: boolean;
  /** How many jobs of this kind may run at once. Each kind has its own count, so none can starve another. */
  atOnce?: number;
  /** A job that is held leaves its lane, so that those behind it go on, unless the handler needs their order. */
  keepsOrder?: boolean;
  /** Runs in the same storage transaction that records the failure. */
  onFailed?(job: Job<Input>): void;
};

/** What the modules of a job-running object work with. */
export type JobContext = { broker: Broker; storage: DurableObjectStorage; jobs: JobStore; sender: Sender };

/** While a job runs, the alarm is this far ahead, to resume it if the object dies. */
const WATCHDOG_MS = 3000;
const FIRST_BACKOFF_MS = 200;
const LONGEST_BACKOFF_MS = 5 * 60_000;
/** Payouts wait on the RPC, so its return has to be noticed soon. */
const LONGEST_RPC_BACKOFF_MS = 5000;
const STUCK_AFTER_ATTEMPTS = 5;
const MAX_JOBS_PER_LANE = 256;
const AT_ONCE = 32;

/** A Durable Object that runs jobs and owns its alarm. No handler's error reaches the alarm, so it never gives up. */
export abstract class JobObject extends BrokerObject implements RunnerApi {
  protected readonly jobs: JobStore;
  protected readonly sender: Sender;
  protected abstract readonly runner: Runner;
  protected abstract readonly handlers: Record<string, Handler>;
  /** The kind of job that each busy lane runs. */
  readonly #runningLanes = new Map<string, string>();
  /** Chores that were asked for while they ran, and so may have missed what they were asked for. */
  readonly #askedAgain = new Set<string>();
  #driveQueued = false;
  #armedAt = Number.POSITIVE_INFINITY;
  #pruneAt: number | undefined = 0;

  constructor(ctx: DurableObjectState, env: Env) {
    super(ctx, env);
    this.jobs = new JobStore(ctx.storage, (id) => {
      if (!runnerOf(id)) this.#askedAgain.add(id);
      else this.#pruneAt ??= Date.now() + HOUR_MS;
      this.drive();
    });
    this.sender = new Sender(ctx.storage, this.broker);
    this.drive();
  }

  protected get jobContext(): JobContext {
    return { broker: this.broker, storage: this.ctx.storage, jobs: this.jobs, sender: this.sender };
  }

  /** Adds whatever chores the time calls for, and returns when to be asked again. */
  protected schedule(): number | undefined {
    return undefined;
  }

  /** Adds the job unless its operation is known, and waits for the outcome as long as a caller may. */
  protected perform<Result>(job: NewJob): Promise<OperationState<Result>> {
    if (!this.jobs.state(job.id)) {
      if (this.jobs.count(job.lane ?? job.id) >= MAX_JOBS_PER_LANE) throw new Refusal('queue_full');
      this.jobs.add(job);
    }
    return this.jobs.outcome(job.id, CALLER_WAIT_MS);
  }

  /** Starts what is due and sets the alarm, once the storage transaction that is running has ended. */
  protected drive(): void {
    if (this.#driveQueued) return;
    this.#driveQueued = true;
    queueMicrotask(() => {
      try {
        this.#startDueJobs();
      } finally {
        this.#driveQueued = false;
      }
    });
  }

  override async alarm(): Promise<void> {
    this.#armedAt = Number.POSITIVE_INFINITY;
    this.#startDueJobs();
  }

  async wake(): Promise<void> {
    this.jobs.hurry();
    await this.alarm();
  }

  async resolve(id: string, subject: string, finding: Finding): Promise<boolean> {
    if (!this.jobs.has(id) || !this.sender.rulings.rule(id, subject, finding)) return false;
    await this.wake();
    return true;
  }

  hasJob(id: string): boolean {
    return this.jobs.has(id);
  }

  operation(id: string): OperationState | undefined {
    return this.jobs.state(id);
  }

  awaitOperation(id: string, timeoutMs: number): Promise<OperationState> {
    return this.jobs.outcome(id, timeoutMs);
  }

  preclude(id: string): OperationState {
    if (!this.jobs.state(id))
      this.jobs.fail(
        id,
        failure('unavailable', 'The request did not get through, and nothing was done. Try again.'),
      );
    return this.jobs.state(id) as OperationState;
  }

  stillNeedsPayment(id: string): boolean {
    return this.preclude(id).status === 'pending' || this.jobs.count(paymentLane(id)) > 0;
  }

  #startDueJobs(): void {
    const now = Date.now();
    if (this.#pruneAt !== undefined && this.#pruneAt <= now) {
      const next = this.jobs.prune();
      this.#pruneAt = next && next + HOUR_MS;
    }
    let wakeAt = Math.min(
      this.schedule() ?? Number.POSITIVE_INFINITY,
      this.#pruneAt ?? Number.POSITIVE_INFINITY,
    );
    const running = new Map<string, number>();
    const count = (kind: string): void => void running.set(kind, (running.get(kind) ?? 0) + 1);
    for (const kind of this.#runningLanes.values()) count(kind);
    for (const { id, kind, lane, dueAt } of this.jobs.heads()) {
      wakeAt = Math.min(wakeAt, dueAt > now ? dueAt : now + WATCHDOG_MS);
      const hasRoom = (running.get(kind) ?? 0) < (this.handlers[kind]?.atOnce ?? AT_ONCE);
      if (dueAt > now || this.#runningLanes.has(lane) || !hasRoom) continue;
      this.#runningLanes.set(lane, kind);
      count(kind);
      this.ctx.waitUntil(
        this.#run(id, kind).finally(() => {
          this.#runningLanes.delete(lane);
          this.drive();
        }),
      );
    }
    // An alarm that fires early costs one idle wake-up, which is less than a write on every change.
    if (wakeAt < this.#armedAt || (this.#armedAt <= now && Number.isFinite(wakeAt))) {
      this.#armedAt = Math.max(wakeAt, now + 1);
      this.ctx.waitUntil(this.ctx.storage.setAlarm(this.#armedAt));
    }
  }

  async #run(id: string, kind: string): Promise<void> {
    // Leaves the caller's stack, so that jobs added by this one are seen by the next drive.
    await Promise.resolve();
    const job = this.jobs.get<never>(id);
    // It may have ended, or been moved to another handler.
    if (job?.kind !== kind) return;
    const handler = this.handlers[job.kind];
    this.#askedAgain.delete(id);
    try {
      if (!handler) throw new Error(`No handler for a job of kind ${job.kind}`);
      const result = await handler.run(job);
      this.ctx.storage.transactionSync(() => {
        if (result === AGAIN && job.attempts === 0) return;
        if (result === AGAIN || this.#askedAgain.delete(id)) return this.jobs.postpone(id, 0, 0);
        if (this.jobs.has(id)) this.jobs.finish(id, result);
        this.sender.forget(id);
      });
      if (job.attempts >= STUCK_AFTER_ATTEMPTS) this.#report(job);
    } catch (error) {
      this.#recover(job, handler, error);
    }
  }

  #recover(job: Job<never>, handler: Handler | undefined, error: unknown): void {
    const mayFail = runnerOf(job.id) && handler && !handler.persistent && !this.sender.has(job.id);
    if (!mayFail || !(error instanceof Refusal) || isRetriable(error.failure.reason)) {
      logError('job_failed', error, { holder: this.runner.kind, kind: job.kind, attempts: job.attempts });
    }
    if (mayFail) {
      this.ctx.storage.transactionSync(() => {
        this.jobs.fail(job.id, failureOfJob(error));
        handler.onFailed?.(job);
      });
      return;
    }
    const held = error instanceof Held ? error : undefined;
    if (held) this.sender.rulings.noteHeld(job.id, held);
    if (held && !handler?.keepsOrder) this.jobs.leaveLane(job.id);
    const attempts = job.attempts + 1;
    const longestMs =
      error instanceof Refusal && error.failure.reason === 'rpc'
        ? LONGEST_RPC_BACKOFF_MS
        : LONGEST_BACKOFF_MS;
    this.jobs.postpone(
      job.id,
      attempts,
      Date.now() + Math.min(FIRST_BACKOFF_MS * 2 ** job.attempts, longestMs),
    );
    if (attempts >= STUCK_AFTER_ATTEMPTS)
      this.#report({ ...job, attempts }, describeError(error), held?.subjects);
  }

  /** Lists the job as stuck for the operator and the cron handler, or without an error takes it off the list. */
  #report(
    { id: jobId, kind, attempts, createdAt }: Job,
    lastError?: string,
    undecided: string[] | null = null,
  ): void {
    const { db } = this.broker;
    const id = `${this.runner.kind}:${this.runner.name}:${jobId}`;
    const write =
      lastError === undefined
        ? db.delete(stuckJobs).where(eq(stuckJobs.id, id))
        : db
            .insert(stuckJobs)
            .values({
              id,
              runnerKind: this.runner.kind,
              runnerName: this.runner.name,
              kind,
              attempts,
              lastError,
              since: createdAt,
              undecided,
            })
            .onConflictDoUpdate({ target: stuckJobs.id, set: { attempts, lastError, undecided } });
    this.ctx.waitUntil(write.run().catch((error: unknown) => logError('stuck_report_failed', error)));
  }
}
