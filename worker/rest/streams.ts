import { eq } from 'drizzle-orm';
import { type Context, Hono } from 'hono';
import { brokerOf } from '../../durable-objects/core/broker.ts';
import type { StreamRequest } from '../../durable-objects/tower/client.ts';
import { openTowerStream } from '../../durable-objects/tower/client.ts';
import { Refusal, retryAfter } from '../../schema/errors.ts';
import * as field from '../../schema/fields.ts';
import { logError } from '../../schema/log.ts';
import { firms } from '../../schema/tables.ts';
import { BROKER_FIRM } from '../../schema/tower.ts';
import { limitRate } from '../dispatch/rate-limit.ts';
import { type App, ipOf } from './context.ts';
import { CORS_HEADERS } from './responses.ts';

const FULL_WAIT_MS = 10_000;
const QUERY_NAMES = ['last-event-id', 'last_event_id', 'lasteventid', 'cursor'];
const HEADERS = {
  'Content-Type': 'text/event-stream; charset=utf-8',
  // A proxy that compresses would hold events back.
  'Cache-Control': 'no-store, no-transform',
  ...CORS_HEADERS,
};

/** The header comes first: an EventSource sends its newest id there, and keeps the URL that it began with. */
function cursorOf(c: Context<App>): number | undefined {
  const inQuery = Object.entries(c.req.query()).find(([name]) => QUERY_NAMES.includes(name.toLowerCase()));
  const parsed = field.cursor.safeParse(c.req.header('last-event-id') || inQuery?.[1] || undefined);
  if (parsed.success) return parsed.data;
  throw new Refusal('invalid_input', "Last-Event-ID must be an event's seq, or 0 for the oldest.", {
    field: 'Last-Event-ID',
  });
}

async function stream(c: Context<App>, firm?: string): Promise<Response> {
  const broker = brokerOf(c.env);
  const { db, settings } = broker;
  limitRate(broker, 'address', ipOf(c));
  const request: StreamRequest = {
    firm,
    after: cursorOf(c),
    subscriber: settings.RATE_LIMITS ? ipOf(c) : undefined,
  };
  if (firm !== undefined && firm !== BROKER_FIRM && (await db.$count(firms, eq(firms.id, firm))) === 0)
    throw new Refusal('firm_not_registered');
  if (c.req.method === 'HEAD') return new Response(null, { headers: HEADERS });
  const response = await openTowerStream(broker, request).catch((error: unknown) => {
    logError('stream_failed', error);
    throw new Refusal('unavailable', 'The stream could not be opened. Try again.');
  });
  if (!response.ok)
    throw new Refusal(
      'rate_limited',
      'Too many streams are open. Wait details.retry_after_sec seconds.',
      retryAfter(FULL_WAIT_MS),
    );
  return new Response(response.body, { headers: HEADERS });
}

export const streamRoutes = new Hono<App>()
  .get('/v1/stream/tower', (c) => stream(c))
  .get('/v1/stream/firm/:firm', (c) => stream(c, c.req.param('firm').trim().toLowerCase()));
