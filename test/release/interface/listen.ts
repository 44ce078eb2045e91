/** Collects what a stream or a socket sends. */
import { createParser } from 'eventsource-parser';
import type { Json } from '../../harness/rest.ts';
import { until } from '../../harness/until.ts';

/** Reads a stream's frames until `isEnough`. */
export async function framesOf(
  url: string,
  isEnough: (frames: Json[]) => boolean,
  headers: Record<string, string> = {},
): Promise<Json[]> {
  const frames: Json[] = [];
  const parser = createParser({
    onEvent: ({ event, id, data }) => frames.push({ event, id, data: JSON.parse(data) }),
  });
  try {
    const { body } = await fetch(url, { headers, signal: AbortSignal.timeout(45_000) });
    for await (const text of body.pipeThrough(new TextDecoderStream())) {
      parser.feed(text);
      if (isEnough(frames)) return frames;
    }
    throw new Error('The stream ended.');
  } catch (cause) {
    const kinds = frames.map(({ event, data }) => event ?? data.type);
    throw new Error(`${url} sent only [${kinds.join(', ')}].`, { cause });
  }
}

/** Resolves at the first message, so all that happens later is heard. */
export async function listenTo(url: string) {
  const messages: Json[] = [];
  const socket = new WebSocket(url.replace('http', 'ws'));
  socket.addEventListener('message', ({ data }) => messages.push(JSON.parse(data)));
  await until(() => messages.length > 0);
  return { messages, close: () => socket.close() };
}
