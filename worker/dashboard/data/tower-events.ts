import { createParser } from 'eventsource-parser';
import { useEffect, useState } from 'preact/hooks';
import { backoffMs } from './backoff.ts';
import { link } from './link.ts';

export type TowerEvent = {
  seq: number;
  ts: number;
  type: string;
  firm: string;
  game: string | number | null;
  agent_wallet: string | null;
  data: unknown;
};

const KEPT = 40;

/** The tower's latest events, newest first. EventSource would miss them: firms choose their own event names. */
export function useTowerEvents(): TowerEvent[] | undefined {
  const [events, setEvents] = useState<TowerEvent[]>();

  useEffect(() => {
    const abort = new AbortController();
    let lastId: string | undefined;
    let failures = 0;
    let retry: ReturnType<typeof setTimeout> | undefined;

    async function read(): Promise<void> {
      const headers: HeadersInit = lastId ? { 'last-event-id': lastId } : {};
      const response = await fetch('/v1/stream/tower', { headers, signal: abort.signal });
      if (!response.ok || !response.body) return;
      failures = 0;
      link.set('live');
      setEvents((known) => known ?? []);
      const parser = createParser({
        onEvent({ id, data }) {
          if (!id) return;
          lastId = id;
          const event: TowerEvent = JSON.parse(data);
          setEvents((known = []) => [event, ...known].slice(0, KEPT));
        },
      });
      const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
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
