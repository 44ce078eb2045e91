import { eq } from 'drizzle-orm';
import { z } from 'zod';
import { jobIdOf, runnerObject } from '../../../durable-objects/core/jobs/runners.ts';
import { setPaused } from '../../../durable-objects/core/pause.ts';
import { readRelayDifferences } from '../../../durable-objects/money/relay-balance.ts';
import { Refusal } from '../../../schema/errors.ts';
import * as field from '../../../schema/fields.ts';
import { logError } from '../../../schema/log.ts';
import { firms, stuckJobs } from '../../../schema/tables.ts';
import { BROKER_FIRM, firmName } from '../../../schema/tower.ts';
import { defineOperation } from '../../dispatch/operation.ts';
import { CORS_HEADERS } from '../../rest/responses.ts';
import { newFirmSecret } from '../tower/firm-secrets.ts';
import { paymentsCsv } from './payments-csv.ts';

const ADMIN = { group: 'Admin', auth: 'admin', tool: false } as const;
const MAX_WAKES = 100;

const oneFirm = z.object({ firm_id: firmName });
const secretShape = z.object({ firm_id: z.string(), secret: z.string().describe('Shown only this once.') });
const time = field.integer(0, Number.MAX_SAFE_INTEGER);

const addFirm = defineOperation({
  ...ADMIN,
  name: 'admin_firm_add',
  description: 'Register a firm, which can then publish events to the tower.',
  route: 'POST /v1/admin/firms',
  effect: 'write',
  failures: ['firm_exists'],
  input: z.object({
    firm_id: firmName.refine(
      (id) => /^[a-z0-9][a-z0-9._-]*$/.test(id),
      'must be letters, digits, ".", "_" and "-", and start with a letter or digit',
    ),
  }),
  output: secretShape,
  async handler({ firm_id: id }, { broker }) {
    if (id === BROKER_FIRM) throw new Refusal('firm_exists', "This id is the broker's own. Pick another.");
    const { secret, sealedSecret } = await newFirmSecret(broker, id);
    const added = await broker.db
      .insert(firms)
      .values({ id, sealedSecret, createdAt: Date.now() })
      .onConflictDoNothing()
      .returning()
      .get();
    if (!added) throw new Refusal('firm_exists');
    return { firm_id: id, secret };
  },
});

const listFirms = defineOperation({
  ...ADMIN,
  name: 'admin_firms',
  description: 'The registered firms, without their secrets.',
  route: 'GET /v1/admin/firms',
  effect: 'read',
  input: z.object({}),
  output: z.object({
    firms: z.array(
      z.object({ firm_id: z.string(), created_at: z.number(), rotated_at: z.number().nullable() }),
    ),
  }),
  handler: async (_input, { broker }) => ({
    firms: await broker.db
      .select({ firm_id: firms.id, created_at: firms.createdAt, rotated_at: firms.rotatedAt })
      .from(firms)
      .orderBy(firms.id),
  }),
});

const rotateFirm = defineOperation({
  ...ADMIN,
  name: 'admin_firm_rotate',
  description: 'Give a firm a new secret. The old one stops at once.',
  route: 'POST /v1/admin/firms/:firm_id/rotate',
  effect: 'write',
  destructive: true,
  failures: ['firm_not_registered'],
  input: oneFirm,
  output: secretShape,
  async handler({ firm_id: id }, { broker }) {
    const { secret, sealedSecret } = await newFirmSecret(broker, id);
    const rotated = await broker.db
      .update(firms)
      .set({ sealedSecret, rotatedAt: Date.now() })
      .where(eq(firms.id, id))
      .returning()
      .get();
    if (!rotated) throw new Refusal('firm_not_registered');
    return { firm_id: id, secret };
  },
});

const removeFirm = defineOperation({
  ...ADMIN,
  name: 'admin_firm_remove',
  description: 'Remove a firm. Its events stay until the retention ends.',
  route: 'DELETE /v1/admin/firms/:firm_id',
  effect: 'write',
  destructive: true,
  failures: ['firm_not_registered'],
  input: oneFirm,
  output: z.object({ deleted: z.literal(true), firm_id: z.string() }),
  async handler({ firm_id: id }, { broker }) {
    if (!(await broker.db.delete(firms).where(eq(firms.id, id)).returning().get()))
      throw new Refusal('firm_not_registered');
    return { deleted: true as const, firm_id: id };
  },
});

const listJobs = defineOperation({
  ...ADMIN,
  name: 'admin_jobs',
  description:
    'Jobs that keep failing, oldest first. Each goes on retrying, and leaves the list when it succeeds.',
  route: 'GET /v1/admin/jobs',
  effect: 'read',
  input: z.object({ limit: field.limit(100, 1000) }),
  output: z.object({
    jobs: z.array(
      z.object({
        id: z.string(),
        kind: z.string(),
        attempts: z.number(),
        last_error: z.string(),
        since: z.number(),
        undecided: z
          .array(z.string())
          .nullable()
          .describe('If no node can say whether its transaction landed: what to look up.'),
      }),
    ),
    total: z.number(),
  }),
  async handler({ limit }, { broker: { db } }) {
    const { id, kind, attempts, lastError, since, undecided } = stuckJobs;
    const [jobs, total] = await Promise.all([
      db
        .select({ id, kind, attempts, last_error: lastError, since, undecided })
        .from(stuckJobs)
        .orderBy(since)
        .limit(limit),
      db.$count(stuckJobs),
    ]);
    return { jobs, total };
  },
});

const retryJobs = defineOperation({
  ...ADMIN,
  name: 'admin_jobs_retry',
  description: `End the backoff of one stuck job, or without an id of those in up to ${MAX_WAKES} objects.`,
  route: 'POST /v1/admin/jobs/retry',
  effect: 'write',
  strict: true,
  failures: ['not_found'],
  input: z.object({ id: field.text(300).optional() }),
  output: z.object({ woken: z.number(), unreachable: z.number() }),
  async handler({ id }, { broker }) {
    const runners = await broker.db
      .selectDistinct({ kind: stuckJobs.runnerKind, name: stuckJobs.runnerName })
      .from(stuckJobs)
      .where(id ? eq(stuckJobs.id, id) : undefined)
      .limit(MAX_WAKES);
    if (id && runners.length === 0)
      throw new Refusal('not_found', 'No stuck job has this id. It may have finished.');
    const outcomes = await Promise.allSettled(runners.map((runner) => runnerObject(broker, runner).wake()));
    const failed = outcomes.filter((outcome) => outcome.status === 'rejected');
    for (const { reason } of failed) logError('retry_failed', reason);
    return { woken: runners.length - failed.length, unreachable: failed.length };
  },
});

const resolveJob = defineOperation({
  ...ADMIN,
  name: 'admin_jobs_resolve',
  description:
    'Say whether the transaction of a held job landed. Look it up first: calling dead one that landed makes the job pay twice.',
  route: 'POST /v1/admin/jobs/resolve',
  effect: 'write',
  strict: true,
  destructive: true,
  failures: ['not_found'],
  input: z.object({
    id: field.text(300),
    undecided: field.text(100).describe("What you looked up: one entry of the job's undecided."),
    outcome: field.choice(['landed', 'dead']),
    tx: field
      .text(100)
      .optional()
      .describe('If undecided is a token account: the signature of its payment, for the ledger.'),
  }),
  output: z.object({ resolved: z.literal(true) }),
  async handler({ id, undecided, outcome, tx }, { broker }) {
    const job = await broker.db.select().from(stuckJobs).where(eq(stuckJobs.id, id)).get();
    const runner = job && { kind: job.runnerKind, name: job.runnerName };
    if (
      !runner ||
      !(await runnerObject(broker, runner).resolve(jobIdOf(job), undecided, { ruling: outcome, tx }))
    )
      throw new Refusal(
        'not_found',
        'No job with this id is held for that. It may have finished, been resolved, or signed again.',
      );
    return { resolved: true as const };
  },
});

const relayBalance = defineOperation({
  ...ADMIN,
  name: 'admin_relay',
  description:
    'The mints in which the relay wallet does not hold what the ledger says, as the cron handler last found.',
  route: 'GET /v1/admin/relay',
  effect: 'read',
  input: z.object({}),
  output: z.object({
    differences: z.array(
      z.object({
        mint: z.string(),
        held_raw: z.string(),
        owed_raw: z.string(),
        difference_raw: z
          .string()
          .describe('Positive for money that no payment explains, negative for a shortfall.'),
        since: z.number(),
      }),
    ),
  }),
  handler: async (_input, { broker }) => ({ differences: await readRelayDifferences(broker) }),
});

const pause = defineOperation({
  ...ADMIN,
  name: 'admin_pause',
  description:
    'Stop new games and bids, or with paused: false allow them again. Settlement, refunds and withdrawals go on.',
  route: 'POST /v1/admin/pause',
  effect: 'write',
  strict: true,
  input: z.object({ paused: field.flag.default(true) }),
  output: z.object({ paused: z.boolean() }),
  async handler({ paused }, { broker }) {
    await setPaused(broker, paused);
    return { paused };
  },
});

const exportPayments = defineOperation({
  ...ADMIN,
  name: 'admin_payments',
  description: 'The ledger of payments as CSV, oldest first, with amounts in raw units.',
  route: 'GET /v1/admin/payments.csv',
  effect: 'read',
  strict: true,
  input: z.object({
    since: time.default(0).describe('From this time, in unix ms.'),
    until: time.default(Number.MAX_SAFE_INTEGER).describe('Up to but not including this time.'),
  }),
  output: z.object({}),
  handler: async (period, { broker }) =>
    new Response(await paymentsCsv(broker, period), {
      headers: {
        'Content-Type': 'text/csv; charset=utf-8',
        'Content-Disposition': 'attachment; filename="payments.csv"',
        'Cache-Control': 'no-store',
        ...CORS_HEADERS,
      },
    }),
});

export const adminOperations = [
  addFirm,
  listFirms,
  rotateFirm,
  removeFirm,
  listJobs,
  retryJobs,
  resolveJob,
  relayBalance,
  pause,
  exportPayments,
];
