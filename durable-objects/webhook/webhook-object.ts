import { eq } from 'drizzle-orm';
import { logError } from '../../schema/log.ts';
import { VERSION } from '../../schema/settings.ts';
import { webhooks } from '../../schema/tables.ts';
import { askedWaitMs } from '../../schema/time.ts';
import type { WebhookEvent } from '../../schema/webhook-events.ts';
import { BrokerObject } from '../core/broker-object.ts';
import type { Env } from '../core/env.ts';
import { migrate } from '../core/migrate.ts';
import { guardUrl } from '../core/outbound/address-guard.ts';
import { fetchWithin } from '../core/outbound/outside-service.ts';
import { signatureHeaders } from '../core/outbound/webhook-signing.ts';
import { unseal } from '../money/custody/seal.ts';
import type { Standing, Target, WebhookApi } from './client.ts';
import { type Delivery, DeliveryQueue } from './delivery-queue.ts';

type Hook = Target & { closed: number; lastDeliveredAt: number | null; lastStatus: number | null };
type Answer = { status: number; waitMs?: number };

const FORMAT = [
  `CREATE TABLE hook (
     url TEXT NOT NULL, sealedSecret TEXT NOT NULL, closed INTEGER NOT NULL,
     lastDeliveredAt INTEGER, lastStatus INTEGER);
   INSERT INTO hook VALUES ('', '', 0, NULL, NULL);`,
];

const NO_ANSWER: Answer = { status: 0 };
const GAMES_AT_ONCE = 3;
/** While a delivery is out, the alarm is this far ahead, to send it again if the object dies. */
const WATCHDOG_MS = 3000;

/**
 * One webhook, so that a receiver that hangs holds up no other. Delivering does not touch D1, where a thousand
 * deliveries would stand in front of the next bid's query.
 */
export class WebhookObject extends BrokerObject implements WebhookApi {
  readonly #queue: DeliveryQueue;
  readonly #sendingGames = new Set<number>();

  constructor(ctx: DurableObjectState, env: Env) {
    super(ctx, env);
    migrate(ctx.storage, 'hook', FORMAT);
    this.#queue = new DeliveryQueue(ctx.storage);
  }

  enqueue({ url, sealedSecret }: Target, gameId: number, events: WebhookEvent[]): void {
    if (this.#hook.closed) return;
    const { storage } = this.ctx;
    storage.transactionSync(() => {
      storage.sql.exec(
        'UPDATE hook SET url = ?1, sealedSecret = ?2 WHERE sealedSecret != ?2',
        url,
        sealedSecret,
      );
      this.#noteDropped(this.#queue.add(gameId, events, Date.now()), 'The backlog is full');
    });
    this.#drive();
  }

  standing(): Standing {
    const { lastDeliveredAt, lastStatus } = this.#hook;
    return { last_delivered_at: lastDeliveredAt ?? undefined, last_status: lastStatus ?? undefined };
  }

  close(): void {
    this.ctx.storage.transactionSync(() => {
      this.ctx.storage.sql.exec("UPDATE hook SET closed = 1, url = '', sealedSecret = ''");
      this.#queue.clear();
    });
  }

  override async alarm(): Promise<void> {
    this.#drive();
  }

  get #hook(): Hook {
    return this.ctx.storage.sql.exec<Hook>('SELECT * FROM hook').one();
  }

  #drive(): void {
    const now = Date.now();
    let wakeAt = Number.POSITIVE_INFINITY;
    for (const delivery of this.#queue.heads(GAMES_AT_ONCE + 1)) {
      const { dueAt, gameId } = delivery;
      wakeAt = Math.min(wakeAt, dueAt > now ? dueAt : now + WATCHDOG_MS);
      if (dueAt > now || this.#sendingGames.has(gameId) || this.#sendingGames.size >= GAMES_AT_ONCE) continue;
      this.#sendingGames.add(gameId);
      this.ctx.waitUntil(
        this.#attempt(delivery).finally(() => {
          this.#sendingGames.delete(gameId);
          this.#drive();
        }),
      );
    }
    if (Number.isFinite(wakeAt)) this.ctx.waitUntil(this.ctx.storage.setAlarm(wakeAt));
  }

  async #attempt(delivery: Delivery): Promise<void> {
    const { status, waitMs } = await this.#send(delivery).catch((error: unknown) => {
      logError('webhook_failed', error, { webhook: this.name, attempts: delivery.attempts });
      return NO_ANSWER;
    });
    const { storage } = this.ctx;
    const deliveredAt = status >= 200 && status < 300 ? Date.now() : null;
    storage.transactionSync(() => {
      storage.sql.exec(
        'UPDATE hook SET lastStatus = ?, lastDeliveredAt = coalesce(?, lastDeliveredAt)',
        status,
        deliveredAt,
      );
      if (deliveredAt) this.#queue.finish(delivery);
      else this.#noteDropped(this.#queue.fail(delivery, Date.now(), waitMs), 'Not taken in 24 hours');
    });
  }

  async #send({ id, body }: Delivery): Promise<Answer> {
    const { settings } = this.broker;
    const { url, isProven } = await guardUrl(settings, this.#hook.url);
    if (!isProven) throw new Error("The URL's name did not resolve");
    const headers = {
      'Content-Type': 'application/json',
      'User-Agent': `lastbid/${VERSION}`,
      ...(await signatureHeaders(await this.#secret(), id, body)),
    };
    if (this.#hook.closed) return NO_ANSWER;
    return fetchWithin(
      settings.WEBHOOK_TIMEOUT_MS,
      url,
      { method: 'POST', headers, body },
      async (response) => {
        await response.body?.cancel();
        return { status: response.status, waitMs: askedWaitMs(response) };
      },
    );
  }

  async #secret(): Promise<string> {
    const { db, settings } = this.broker;
    const bytes = await unseal(settings, this.name, this.#hook.sealedSecret).catch(async (error: unknown) => {
      // Rotating the master secret reseals only D1's copy.
      const row = await db.select().from(webhooks).where(eq(webhooks.id, this.name)).get();
      if (!row) throw error;
      return unseal(settings, this.name, row.sealedSecret);
    });
    return new TextDecoder().decode(bytes);
  }

  #noteDropped(count: number, why: string): void {
    if (count > 0) logError('webhook_events_dropped', new Error(why), { webhook: this.name, count });
  }
}
