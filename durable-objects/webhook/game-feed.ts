/** Runs in a game's object, off the path of its bids. Its cost goes by subscribers, not by key holders. */
import { and, eq, gt, isNull, or } from 'drizzle-orm';
import { agents, webhooks } from '../../schema/tables.ts';
import type { Broker } from '../broker.ts';
import type { Reader } from '../game/outbox.ts';
import { webhookEventsOf } from './notices.ts';
import { webhookObject } from './webhook-object.ts';

const PAGE = 500;
/** Few enough that the game's object answers its bids between them. */
const AT_ONCE = 8;
const NOTICED_KINDS = ['bid', 'burn', 'settled'];

function subscribersAfter({ db }: Broker, game: number, afterId: string) {
  const { id, agentId, url, events, gameId, sealedSecret } = webhooks;
  return db
    .select({ id, agentId, url, events, gameId, sealedSecret, wallet: agents.address })
    .from(webhooks)
    .innerJoin(agents, eq(agents.id, agentId))
    .where(and(or(isNull(gameId), eq(gameId, game)), gt(id, afterId)))
    .orderBy(id)
    .limit(PAGE);
}

/** Returns once every delivery is stored. If one cannot be, the others still are, and it throws to be run again. */
export const publishToWebhooks: Reader = async (context, logged) => {
  const noticed = logged.filter(({ kind }) => NOTICED_KINDS.includes(kind));
  if (noticed.length === 0) return;
  const { broker } = context;
  const { gameId } = context.store.game;
  let failed: PromiseRejectedResult | undefined;
  for (let afterId: string | undefined = ''; afterId !== undefined; ) {
    const page = await subscribersAfter(broker, gameId, afterId);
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
};
