/** The safety net. Everything here is done sooner by an alarm when all is well. */

import { eq, inArray, sql } from 'drizzle-orm';
import type { Broker } from '../durable-objects/core/broker.ts';
import { jobIdOf, runnerObject } from '../durable-objects/core/jobs/runners.ts';
import { readConfig, syncGame } from '../durable-objects/game/client.ts';
import { resealSecrets } from '../durable-objects/money/custody/reseal.ts';
import { sweepClaims } from '../durable-objects/money/payments/claims.ts';
import { reconcileRelay } from '../durable-objects/money/relay-balance.ts';
import { decodeGame } from '../program/client/accounts.ts';
import { logError } from '../schema/log.ts';
import { runnerOf } from '../schema/operation-id.ts';
import { games, marks, payments, stuckJobs } from '../schema/tables.ts';

/** Each step's bound for one run. What is left over comes first in the next. */
const ADOPTIONS = 100;
const CHECKS = 1000;
const WAKES = 100;
const AT_ONCE = 10;

/** Does all the work, and says of each item whether it succeeded. */
async function each<T>(
  step: string,
  items: readonly T[],
  work: (item: T) => Promise<unknown>,
): Promise<boolean[]> {
  const succeeded: boolean[] = [];
  for (let start = 0; start < items.length; start += AT_ONCE) {
    for (const outcome of await Promise.allSettled(items.slice(start, start + AT_ONCE).map(work))) {
      if (outcome.status === 'rejected') logError('cron_failed', outcome.reason, { step });
      succeeded.push(outcome.status === 'fulfilled');
    }
  }
  return succeeded;
}

/** Games made straight on the chain. Ids count up, so the config's counter shows which are new. */
async function adoptGames(broker: Broker): Promise<void> {
  const { db } = broker;
  const adopted = (await db.select().from(marks).where(eq(marks.name, 'adopted')).get())?.value ?? 0;
  const { gameCount } = await readConfig(broker);
  const ids = Array.from(
    { length: Math.min(gameCount - adopted, ADOPTIONS) },
    (_, index) => adopted + 1 + index,
  );
  const succeeded = await each('adopt', ids, (id) => syncGame(broker, id));
  const value = adopted + [...succeeded, false].indexOf(false);
  if (value > adopted)
    await db
      .insert(marks)
      .values({ name: 'adopted', value })
      .onConflictDoUpdate({ target: marks.name, set: { value } });
}

/** Wakes each open game that is overdue, unpaid, or not as the index has it. */
async function checkGames(broker: Broker): Promise<void> {
  const { chain, db, settings } = broker;
  const { id, address, seq, deadline } = games;
  const open = await db
    .select({ id, address, seq, deadline })
    .from(games)
    .where(inArray(games.status, ['warmup', 'live', 'settled']))
    .orderBy(games.checkedAt)
    .limit(CHECKS);
  if (open.length === 0) return;
  const [accounts] = await Promise.all([chain.accounts(open.map((game) => game.address)), chain.syncClock()]);
  const due = open.filter((game, index) => {
    const account = accounts[index];
    const hasMoved =
      account?.owner !== settings.PROGRAM_ID ||
      decodeGame(account.owner, game.address, account.data).seq !== game.seq;
    return hasMoved || (game.deadline > 0 && game.deadline <= chain.nowSec);
  });
  await each('check', due.slice(0, WAKES), (game) => syncGame(broker, game.id));
  if (open.length < CHECKS && due.length <= WAKES) return;
  const leftOver = new Set(due.slice(WAKES));
  const checked = JSON.stringify(open.filter((game) => !leftOver.has(game)).map((game) => game.id));
  await db
    .update(games)
    .set({ checkedAt: Date.now() })
    .where(sql`${games.id} IN (SELECT value FROM json_each(${checked}))`);
}

async function finishRefunds(broker: Broker): Promise<void> {
  const refunds = await broker.db
    .select({ id: payments.operationId })
    .from(payments)
    .where(eq(payments.state, 'refunding'))
    .limit(WAKES);
  await each(
    'refund',
    refunds.flatMap(({ id }) => runnerOf(id ?? '') ?? []),
    (runner) => runnerObject(broker, runner).wake(),
  );
}

/** Tries each stuck job again, and takes off the list those that ended while D1 was not listening. */
async function retryStuckJobs(broker: Broker): Promise<void> {
  const { db } = broker;
  const stuck = await db.select().from(stuckJobs).orderBy(stuckJobs.attempts).limit(WAKES);
  await each('retry', stuck, async (job) => {
    const { id, runnerKind: kind, runnerName: name } = job;
    const runner = runnerObject(broker, { kind, name });
    const isPending = await runner.hasJob(jobIdOf(job));
    await (isPending ? runner.wake() : db.delete(stuckJobs).where(eq(stuckJobs.id, id)));
  });
}

export async function runCron(broker: Broker): Promise<void> {
  await each(
    'step',
    [adoptGames, checkGames, finishRefunds, retryStuckJobs, sweepClaims, resealSecrets, reconcileRelay],
    (step) => step(broker),
  );
}
