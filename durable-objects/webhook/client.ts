import type { WebhookEvent } from '../../schema/webhook-events.ts';
import type { Broker } from '../core/broker.ts';
import { type Remote, remote } from '../core/remote.ts';

export type Target = { url: string; sealedSecret: string };

export type Standing = { last_delivered_at?: number; last_status?: number };

export interface WebhookApi {
  enqueue(target: Target, gameId: number, events: WebhookEvent[]): void;
  standing(): Standing;
  /** For good: a game that read the webhook's row a moment ago may still bring events. */
  close(): void;
}

export function webhookObject({ env }: Broker, id: string): Remote<WebhookApi> {
  return remote(env.WEBHOOK, id);
}
