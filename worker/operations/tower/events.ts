import { z } from 'zod';
import { towerObject } from '../../../durable-objects/tower/client.ts';
import { randomId, utf8 } from '../../../schema/encoding.ts';
import { Refusal } from '../../../schema/errors.ts';
import * as field from '../../../schema/fields.ts';
import { nextCursor } from '../../../schema/shapes.ts';
import { firmName, type TowerEvent, towerEventShape } from '../../../schema/tower.ts';
import { type Call, defineOperation } from '../../dispatch/operation.ts';
import { checkHmac, firmKey, hmacHex } from './firm-secrets.ts';
import { canonicalBytes, isJsonObject, isSmall, readFields, TOO_LARGE } from './user-json.ts';

const gameName = field.text(128);

const eventFields = z.object({
  type: field.text(64).refine((type) => !/\p{Cc}/u.test(type), 'must be one line of text'),
  game: gameName,
  agent_wallet: field.text(128).optional(),
  data: z.unknown().refine(isSmall, TOO_LARGE).optional(),
  id: field.text(128).optional(),
});

function isToolCall({ surface, url }: Call): boolean {
  return surface === 'mcp' || url.pathname.startsWith('/tools/');
}

const ingest = defineOperation({
  name: 'firm_ingest',
  description:
    "Publish an event of a registered firm to the tower's log and streams. Give the event an id, and sending it again is harmless.",
  group: 'Tower',
  route: 'POST /v1/firm/:firm_id/ingest',
  auth: 'none',
  effect: 'write',
  failures: ['hmac_mismatch', 'firm_not_registered', 'rate_limited', 'bad_event'],
  input: z.object({
    firm_id: firmName,
    event: z
      .unknown()
      .refine((event) => event !== undefined, 'is required')
      .meta({ type: 'object' })
      .describe('{type, game (a number or text), agent_wallet?, data (up to 4 KiB), id?}'),
    hmac: field
      .text(200)
      .optional()
      .describe("Hex HMAC-SHA256 of the event's RFC 8785 JSON, under the firm's secret."),
    // Not `field.text`, whose refusal quotes the value.
    secret: z
      .string('must be text')
      .trim()
      .optional()
      .describe("Only as a tool: the firm's secret, in place of hmac."),
  }),
  output: z.object({ ok: z.literal(true), seq: z.number(), received_at: z.number() }),
  async handler({ firm_id: firm, event, hmac, secret }, call) {
    const { broker } = call;
    if (secret && !isToolCall(call))
      throw new Refusal('invalid_input', 'This route takes hmac, never the secret.', { field: 'secret' });
    const key = await firmKey(broker, firm);
    const bytes = canonicalBytes(event, 'event', 'bad_event');
    await checkHmac(key, bytes, hmac ?? (secret ? await hmacHex(utf8(secret), bytes) : ''));
    if (!isJsonObject(event))
      throw new Refusal('bad_event', 'event must be a JSON object.', { field: 'event' });
    const {
      type,
      game,
      agent_wallet = null,
      data = {},
      id,
    } = readFields(eventFields, event, 'event', 'bad_event');
    const { seq, ts } = await towerObject(broker).ingest({
      // Even an event with no id needs one, since a call to the object may be repeated.
      id: id === undefined ? `call:${randomId()}` : `id:${id}`,
      type,
      firm,
      game: typeof event.game === 'number' ? event.game : game,
      agent_wallet,
      data,
    });
    return { ok: true as const, seq, received_at: ts };
  },
});

const replay = defineOperation({
  name: 'tower_replay',
  description:
    'The events of one game of one firm, oldest first. This broker\'s own games are under the firm "broker".',
  group: 'Tower',
  route: 'GET /v1/replay/firm/:firm/game/:game',
  auth: 'none',
  effect: 'read',
  input: z.object({
    firm: firmName,
    game: gameName.describe("The game's id or name."),
    limit: field.limit(200, 1000),
    cursor: field.cursor,
  }),
  output: z.object({
    firm: z.string(),
    game: z.union([z.string(), z.number()]),
    events: z.array(towerEventShape),
    count: z.number(),
    next_cursor: nextCursor,
    expired_through: z
      .number()
      .optional()
      .describe("Set if the firm's events after the cursor, up to this seq, are past the retention."),
  }),
  async handler({ firm, game, limit, cursor: after = 0 }, { broker }) {
    const found = await towerObject(broker).replay({ firm, game, after, limit: limit + 1 });
    const events = found.events.slice(0, limit).map(({ json }): TowerEvent => JSON.parse(json));
    return {
      firm,
      game: events[0]?.game ?? game,
      events,
      count: events.length,
      next_cursor: found.events.length > limit ? String(events.at(-1)?.seq) : null,
      expired_through: after < found.expiredThrough ? found.expiredThrough : undefined,
    };
  },
});

export const eventOperations = [ingest, replay];
