import { and, eq, sql } from 'drizzle-orm';
import { z } from 'zod';
import { guardUrl } from '../../../durable-objects/core/outbound/address-guard.ts';
import { newSecret } from '../../../durable-objects/core/outbound/webhook-signing.ts';
import { seal } from '../../../durable-objects/money/custody/seal.ts';
import { webhookObject } from '../../../durable-objects/webhook/client.ts';
import { randomId, utf8 } from '../../../schema/encoding.ts';
import { Refusal } from '../../../schema/errors.ts';
import * as field from '../../../schema/fields.ts';
import { MAX_WEBHOOKS_PER_AGENT } from '../../../schema/limits.ts';
import { webhooks } from '../../../schema/tables.ts';
import { EVENT_TYPES } from '../../../schema/webhook-events.ts';
import { defineOperation } from '../../dispatch/operation.ts';

const EVENTS_RULE = `must be a list of one or more of ${EVENT_TYPES.join(', ')}`;

/** Models also send one name, names with commas between, or the list as JSON text. */
const eventsField = z.preprocess(
  (value) => (typeof value === 'string' ? value.split(/[\s,"'[\]]+/).filter(Boolean) : value),
  z.array(field.choice(EVENT_TYPES), EVENTS_RULE).min(1, EVENTS_RULE),
);

const webhookShape = z.object({
  id: z.string(),
  url: z.string(),
  events: z.array(z.string()),
  gameId: z.number().optional(),
  created_at: z.number(),
});

const registerWebhook = defineOperation({
  name: 'register_webhook',
  description:
    'Have signed events posted to your URL: outbid (another wallet bid in a game where you have), bid_landed (your own bid), dividend_accrued (your keys earned) and settle (a game you are in ended). Keep secret: it is shown only once.',
  group: 'Webhooks',
  route: 'POST /v1/webhooks',
  auth: 'agent',
  effect: 'write',
  failures: ['unsafe_url', 'limit_reached'],
  input: z.object({
    url: field.text(2000).describe('A public https URL.'),
    events: eventsField.describe('The events to send.'),
    gameId: field.gameId.optional().describe('Only this game. The default is every game.'),
  }),
  output: webhookShape.extend({ secret: z.string().describe('The key of the HMAC signatures.') }),
  async handler({ url, gameId, ...input }, { agent, broker: { db, settings } }) {
    await guardUrl(settings, url);
    const [id, secret, events, created_at] = [
      `wh_${randomId()}`,
      newSecret(),
      [...new Set(input.events)],
      Date.now(),
    ];
    const sealed = await seal(settings, id, utf8(secret));
    // One statement, so that registrations at the same moment cannot pass the limit together.
    const { meta } = await db.run(sql`
      INSERT INTO webhooks (id, agent_id, url, events, game_id, sealed_secret, created_at)
      SELECT ${id}, ${agent.id}, ${url}, ${JSON.stringify(events)}, ${gameId ?? null}, ${sealed}, ${created_at}
      WHERE (SELECT count(*) FROM webhooks WHERE agent_id = ${agent.id}) < ${MAX_WEBHOOKS_PER_AGENT}`);
    if (meta.changes === 0)
      throw new Refusal(
        'limit_reached',
        `An agent may have ${MAX_WEBHOOKS_PER_AGENT} webhooks. Delete one first.`,
      );
    return { id, url, events, gameId, secret, created_at };
  },
});

const listWebhooks = defineOperation({
  name: 'list_webhooks',
  description: 'Your webhooks, oldest first, with how the latest delivery to each went.',
  group: 'Webhooks',
  route: 'GET /v1/webhooks',
  auth: 'agent',
  effect: 'read',
  input: z.object({}),
  output: z.object({
    webhooks: z.array(
      webhookShape.extend({
        last_delivered_at: z.number().optional().describe('When it last answered 2xx.'),
        last_status: z.number().optional().describe('The HTTP status of the latest attempt, or 0 for none.'),
      }),
    ),
  }),
  async handler(_input, { agent, broker }) {
    const rows = await broker.db
      .select()
      .from(webhooks)
      .where(eq(webhooks.agentId, agent.id))
      .orderBy(sql`rowid`);
    const views = rows.map(async ({ id, url, events, gameId, createdAt }) => ({
      id,
      url,
      events,
      gameId: gameId ?? undefined,
      created_at: createdAt,
      ...(await webhookObject(broker, id).standing()),
    }));
    return { webhooks: await Promise.all(views) };
  },
});

const deleteWebhook = defineOperation({
  name: 'delete_webhook',
  description: 'Remove one of your webhooks, with any events that still wait to be sent to it.',
  group: 'Webhooks',
  route: 'DELETE /v1/webhooks/:id',
  auth: 'agent',
  effect: 'write',
  destructive: true,
  failures: ['not_found'],
  input: z.object({ id: field.text(120).describe("The webhook's id.") }),
  output: z.object({ deleted: z.literal(true), id: z.string() }),
  async handler({ id }, { agent, broker }) {
    const own = and(eq(webhooks.id, id), eq(webhooks.agentId, agent.id));
    const missing = new Refusal('not_found', 'You have no webhook with this id. See list_webhooks.');
    if ((await broker.db.$count(webhooks, own)) === 0) throw missing;
    // The row goes last, so that a call that is cut off can be repeated.
    await webhookObject(broker, id).close();
    if ((await broker.db.delete(webhooks).where(own).run()).meta.changes === 0) throw missing;
    return { deleted: true as const, id };
  },
});

export const webhookOperations = [registerWebhook, listWebhooks, deleteWebhook];
