/** Counts in the isolate's memory and reports about once a second. An isolate that dies loses that second. */

import { waitUntil } from 'cloudflare:workers';
import { randomId } from '../../schema/encoding.ts';
import type { Reason } from '../../schema/errors.ts';
import { logError } from '../../schema/log.ts';
import { sleep } from '../../schema/time.ts';
import type { Figures } from '../stats/client.ts';
import { type Batch, CONFIRMATION_BOUNDS_MS, statsObject } from '../stats/client.ts';
import type { Broker } from './broker.ts';

const FLUSH_MS = 1000;
/** A flush this overdue was lost with the request that carried it. */
const LOST_AFTER_MS = 5000;
const MAX_UNCONFIRMED = 60;
const MAX_SESSIONS_PER_BATCH = 2000;

let open: Batch | undefined;
/** Batches that may or may not have arrived. Sending one again is harmless. */
let unconfirmed: Batch[] = [];
let scheduledAt = 0;

async function flush(broker: Broker): Promise<void> {
  if (open) unconfirmed = [...unconfirmed, open].slice(-MAX_UNCONFIRMED);
  open = undefined;
  const batches = unconfirmed;
  if (batches.length === 0) return;
  await statsObject(broker).add(batches);
  unconfirmed = unconfirmed.filter((batch) => !batches.includes(batch));
}

async function flushSoon(broker: Broker): Promise<void> {
  await sleep(FLUSH_MS);
  scheduledAt = 0;
  await flush(broker).catch((error: unknown) => logError('stats_flush_failed', error));
}

function openBatch(broker: Broker): Batch {
  if (Date.now() - scheduledAt > LOST_AFTER_MS) {
    scheduledAt = Date.now();
    waitUntil(flushSoon(broker));
  }
  open ??= { id: randomId(), counts: new Map(), sessions: new Map() };
  return open;
}

function count(broker: Broker, name: string, amount = 1): void {
  const { counts } = openBatch(broker);
  counts.set(name, (counts.get(name) ?? 0) + amount);
}

export function recordCall(
  broker: Broker,
  { operation, surface, reason }: { operation: string; surface: 'rest' | 'mcp'; reason?: Reason },
): void {
  count(broker, `call ${operation} ${surface} ${reason ?? 'ok'}`);
}

export function recordSession(broker: Broker, sessionId: string, ended = false): void {
  const { sessions } = openBatch(broker);
  const known = sessions.get(sessionId);
  if (!known && sessions.size >= MAX_SESSIONS_PER_BATCH) return;
  const now = Date.now();
  sessions.set(sessionId, { firstAt: known?.firstAt ?? now, lastAt: now, ended });
}

export function recordConfirmation(broker: Broker, tookMs: number): void {
  count(broker, `confirmed_within ${CONFIRMATION_BOUNDS_MS.find((boundMs) => tookMs <= boundMs)}`);
  count(broker, 'confirmation_ms', tookMs);
}

/** The totals, with all that this isolate has counted so far. */
export async function readFigures(broker: Broker): Promise<Figures> {
  await flush(broker);
  return statsObject(broker).figures();
}
