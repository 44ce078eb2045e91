/** Requests to other people's HTTP services. */
import type { z } from 'zod';
import { type Reason, Refusal, retryAfter } from '../../../schema/errors.ts';
import { logError } from '../../../schema/log.ts';
import { askedWaitMs, sleep } from '../../../schema/time.ts';

export type Service = {
  name: string;
  timeoutMs: number;
  firstBackoffMs: number;
  /** How its failure is refused. Its own words are never passed on, because they may quote a credential. */
  reason: Reason;
  message?: string;
};

const ATTEMPTS = 4;
/** No attempt starts later than this, since the caller holds a blockhash that is running out. */
const PATIENCE_MS = 8000;
const PASSING_STATUSES = [408, 409, 429];

/** One request that follows no redirect. The time-out covers `read` too, since a body can stall. */
export async function fetchWithin<T>(
  timeoutMs: number,
  url: string | URL,
  init: RequestInit,
  read: (response: Response) => Promise<T>,
): Promise<T> {
  // A pending AbortSignal.timeout would keep a Durable Object awake after the reply.
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), timeoutMs);
  try {
    return await read(await fetch(url, { ...init, redirect: 'manual', signal: abort.signal }));
  } finally {
    clearTimeout(timer);
  }
}

/** The service's JSON answer, checked against `shape`. The request must be harmless twice. */
export async function askService<T>(
  service: Service,
  url: string | URL,
  init: RequestInit,
  shape: z.ZodType<T>,
): Promise<T> {
  const giveUpAt = Date.now() + PATIENCE_MS;
  for (let attempt = 1; ; attempt++) {
    let askedMs = 0;
    let mayPass = true;
    try {
      return await fetchWithin(service.timeoutMs, url, init, async (response) => {
        const { ok, status } = response;
        askedMs = askedWaitMs(response);
        mayPass = ok || status >= 500 || PASSING_STATUSES.includes(status);
        const body: unknown = ok ? await response.json().catch(() => null) : await response.body?.cancel();
        const parsed = shape.safeParse(body);
        if (!parsed.success) throw new Error(ok ? 'The reply is not of the known form' : `HTTP ${status}`);
        return parsed.data;
      });
    } catch (error) {
      logError('service_failed', error, { service: service.name, attempt });
    }
    const waitMs = Math.max(askedMs, service.firstBackoffMs * 2 ** (attempt - 1)) * (1 + Math.random() / 4);
    if (!mayPass || attempt === ATTEMPTS || Date.now() + waitMs > giveUpAt)
      throw new Refusal(service.reason, service.message, askedMs > 0 ? retryAfter(askedMs) : undefined);
    await sleep(waitMs);
  }
}
