import ipaddr from 'ipaddr.js';
import type { Broker } from '../../durable-objects/core/broker.ts';
import { quotaObject } from '../../durable-objects/quota/client.ts';
import { randomId } from '../../schema/encoding.ts';
import { Refusal, retryAfter } from '../../schema/errors.ts';
import { HOUR_MS } from '../../schema/limits.ts';

/** These two are counted in each isolate, so they are cheap and approximate. Nothing about money rests on them. */
const RATES = { key: { burst: 120, perSecond: 10 }, address: { burst: 600, perSecond: 50 } };
const MAX_BUCKETS = 10_000;
const REGISTRATIONS_PER_HOUR = 30;

const buckets = new Map<string, { tokens: number; at: number }>();

/** One IPv6 subscriber has a whole /64. */
function subscriberOf(ip: string): string {
  if (!ip.includes(':') || !ipaddr.isValid(ip)) return ip;
  const parsed = ipaddr.process(ip);
  return parsed.toByteArray().slice(0, 8).join('.');
}

export function limitRate({ settings }: Broker, kind: keyof typeof RATES, who: string): void {
  if (!settings.RATE_LIMITS) return;
  const { burst, perSecond } = RATES[kind];
  const name = `${kind}:${subscriberOf(who)}`;
  const now = Date.now();
  const bucket = buckets.get(name) ?? { tokens: burst, at: now };
  const tokens = Math.min(burst, bucket.tokens + ((now - bucket.at) / 1000) * perSecond);
  if (tokens < 1) throw new Refusal('rate_limited', undefined, retryAfter(((1 - tokens) / perSecond) * 1000));
  // A map keeps its order of insertion, so its first key is the one least lately used.
  buckets.delete(name);
  buckets.set(name, { tokens: tokens - 1, at: now });
  if (buckets.size > MAX_BUCKETS) buckets.delete(buckets.keys().next().value as string);
}

/** Counted exactly, because each registration draws on the faucet. */
export async function limitRegistration(broker: Broker, ip: string): Promise<void> {
  if (!broker.settings.RATE_LIMITS) return;
  const claim = { id: randomId(), amount: 1, limit: REGISTRATIONS_PER_HOUR, windowMs: HOUR_MS };
  const shortfall = await quotaObject(broker, `register:${subscriberOf(ip)}`).take(claim);
  if (shortfall)
    throw new Refusal(
      'rate_limited',
      'Too many agents were registered from your address. Wait details.retry_after_sec seconds.',
      retryAfter(shortfall.waitMs),
    );
}
