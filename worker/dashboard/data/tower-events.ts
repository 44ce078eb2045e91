import { createParser } from 'eventsource-parser';
import { useEffect, useState } from 'preact/hooks';
import type { TowerEvent } from '../../../schema/tower.ts';
import { backoffMs } from './backoff.ts';
import { link } from './link.ts';

const KEPT = 20;

async function open(signal: AbortSignal, afterId?: string): Promise<ReadableStreamDefaultReader<string>> {
  const headers: HeadersInit = afterId ? { 'last-event-id': afterId } : {};
  const response = await fetch('/v1/stream/tower', { headers, signal });
  if (!response.ok || !response.body) throw new Error(`The stream answered ${response.status}.`);
  return response.body.pipeThrough(new TextDecoderStream()).getReader();
}

/** A new stream starts at the log's head and first names it, which tells where the latest events begin. */
async function recentCursor(signal: AbortSignal): Promise<string> {
  const reader = await open(signal);
  let text = '';
  while (!text.includes('\n\n')) {
    const { done, value } = await reader.read();
    if (done) throw new Error('The stream ended before it began.');
    text += value;
  }
  await reader.cancel();
  return String(Math.max(0, Number(/^id: (\d+)$/m.exec(text)?.[1] ?? 0) - KEPT));
}

/** The tower's latest events, newest first. An EventSource would give up for good after one error status. */
export function useTowerEvents(): TowerEvent[] | undefined {
  const [events, setEvents] = useState<TowerEvent[]>();

  useEffect(() => {
    const abort = new AbortController();
    let lastId: string | undefined;
    let failures = 0;
    let retry: ReturnType<typeof setTimeout> | undefined;

    async function read(): Promise<void> {
      lastId ??= await recentCursor(abort.signal);
      const reader = await open(abort.signal, lastId);
      failures = 0;
      link.set('live');
      setEvents((known) => known ?? []);
      const parser = createParser({
        onEvent({ id, data, event: name }) {
          // Only the stream's own notices, such as `gap`, are named.
          if (name) return;
          lastId = id;
          const event: TowerEvent = JSON.parse(data);
          setEvents((known = []) => [event, ...known].slice(0, KEPT));
        },
      });
      for (let part = await reader.read(); !part.done; part = await reader.read()) parser.feed(part.value);
    }

    function reconnect(): void {
      if (abort.signal.aborted) return;
      link.set('reconnecting');
      retry = setTimeout(() => read().then(reconnect, reconnect), backoffMs(failures++));
    }

    link.set('connecting');
    read().then(reconnect, reconnect);
    return () => {
      abort.abort();
      clearTimeout(retry);
      link.set('none');
    };
  }, []);

  return events;
}
