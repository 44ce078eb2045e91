/** Hands a game's events to its webhooks. The cost goes by subscribers, not by key holders. */

import { and, eq, gt, isNull, or, sql } from 'drizzle-orm';
import { agents, webhooks } from '../../../schema/tables.ts';
import { builtOnce } from '../../core/statements.ts';
import { webhookObject } from '../../webhook/client.ts';
import type { GameContext } from '../context.ts';
import type { LoggedEvent } from './event-log.ts';
import { webhookEventsOf } from './notices.ts';

const PAGE = 500;
/** Few enough that the game's object answers its bids between them. */
const AT_ONCE = 8;
const NOTICED_KINDS = ['bid', 'burn', 'settled'];

const subscribersAfter = builtOnce((db) => {
  const { id, agentId, url, events, gameId, sealedSecret } = webhooks;
  return db
    .select({ id, agentId, url, events, gameId, sealedSecret, wallet: agents.address })
    .from(webhooks)
    .innerJoin(agents, eq(agents.id, agentId))
    .where(and(or(isNull(gameId), eq(gameId, sql.placeholder('gameId'))), gt(id, sql.placeholder('afterId'))))
    .orderBy(id)
    .limit(PAGE)
    .prepare();
});

/** Returns once every delivery is stored. If one cannot be, the others still are, and it throws to be run again. */
export async function publishToWebhooks(context: GameContext, logged: readonly LoggedEvent[]): Promise<void> {
  const noticed = logged.filter(({ kind }) => NOTICED_KINDS.includes(kind));
  if (noticed.length === 0) return;
  const { broker } = context;
  const { gameId } = context.store.game;
  const subscribers = subscribersAfter(broker);
  let failed: PromiseRejectedResult | undefined;
  for (let afterId: string | undefined = ''; afterId !== undefined; ) {
    const page: Awaited<ReturnType<typeof subscribers.all>> = await subscribers.all({ gameId, afterId });
    for (let start = 0; start < page.length; start += AT_ONCE) {
      const outcomes = await Promise.allSettled(
        page.slice(start, start + AT_ONCE).map(async ({ id, url, sealedSecret, ...subscriber }) => {
          const events = noticed.flatMap((event) => webhookEventsOf(context, event, subscriber));
          if (events.length > 0)
            await webhookObject(broker, id).enqueue({ url, sealedSecret }, gameId, events);
        }),
      );
      failed ??= outcomes.find((outcome) => outcome.status === 'rejected');
    }
    afterId = page[PAGE - 1]?.id;
  }
  if (failed) throw failed.reason;
}
