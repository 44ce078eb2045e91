/** Server-sent events. A reader is only a cursor into the log, so nothing piles up behind a slow one. */

import { utf8 } from '../../schema/encoding.ts';
import { logError } from '../../schema/log.ts';
import { within } from '../../schema/time.ts';
import type { StreamRequest } from './client.ts';
import type { TowerLog } from './tower-log.ts';

const MAX_READERS = 500;
const MAX_READERS_PER_SUBSCRIBER = 50;
const HEARTBEAT_MS = 10_000;
/** A reader that takes longer over one write is dropped. */
const STALL_MS = 10_000;
const EVENTS_PER_WRITE = 50;

function gapFrame(reason: 'cursor_expired' | 'cursor_ahead', cursor: number, resumedAfter: number): string {
  return `event: gap\ndata: ${JSON.stringify({ reason, cursor, resumed_after: resumedAfter })}\n\n`;
}

async function* framesOf(log: TowerLog, firm: string | undefined, after: number | undefined, head: number) {
  let cursor = Math.min(after ?? head, head);
  // An id with no data gives an EventSource its place without raising an event.
  yield `retry: 1000\n${cursor === after ? '' : `id: ${cursor}\n`}\n`;
  if (after !== undefined && after > head) yield gapFrame('cursor_ahead', after, head);
  for (let beatAt = Date.now() + HEARTBEAT_MS; ; ) {
    const expiredThrough = log.expiredThrough(firm);
    if (cursor < expiredThrough) {
      yield gapFrame('cursor_expired', cursor, expiredThrough);
      cursor = expiredThrough;
      continue;
    }
    const events = log.read({ firm, after: cursor, limit: EVENTS_PER_WRITE });
    cursor = events.at(-1)?.seq ?? log.head;
    if (events.length > 0 || Date.now() >= beatAt) {
      yield events.map(({ seq, json }) => `id: ${seq}\ndata: ${json}\n\n`).join('') || ': heartbeat\n\n';
      beatAt = Date.now() + HEARTBEAT_MS;
    } else {
      await log.grew.until(() => log.head > cursor, beatAt - Date.now());
    }
  }
}

async function pump(frames: AsyncIterable<string>, writable: WritableStream): Promise<void> {
  const writer = writable.getWriter();
  const isGone = (): 'gone' => 'gone';
  try {
    for await (const frame of frames) {
      const fate = await within(
        STALL_MS,
        writer.write(utf8(frame)).then(() => 'taken', isGone),
      );
      if (fate === 'gone') return;
      if (!fate) throw new Error('The reader has stopped reading');
    }
  } catch (error) {
    logError('stream_reader_dropped', error);
    void writer.abort().catch(isGone);
  }
}

export class Streams {
  readonly #log: TowerLog;
  readonly #readers = new Set<StreamRequest>();

  constructor(log: TowerLog) {
    this.#log = log;
  }

  /** The stream's body, or nothing if there is no room for another reader. */
  open(request: StreamRequest): ReadableStream | undefined {
    const { firm, after, subscriber } = request;
    const peers = [...this.#readers].filter((reader) => subscriber && reader.subscriber === subscriber);
    if (this.#readers.size >= MAX_READERS || peers.length >= MAX_READERS_PER_SUBSCRIBER) return undefined;
    const { readable, writable } = new IdentityTransformStream();
    this.#readers.add(request);
    void pump(framesOf(this.#log, firm, after, this.#log.head), writable).finally(() =>
      this.#readers.delete(request),
    );
    return readable;
  }
}
