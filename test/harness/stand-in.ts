import { createServer, type IncomingHttpHeaders } from 'node:http';
import { afterAll, afterEach, beforeAll } from 'vitest';
import type { Json } from './index.ts';

export type Received = { url: URL; headers: IncomingHttpHeaders; body: Json; at: number };
export type Answer = { status?: number; headers?: Record<string, string>; body?: unknown } | 'hang';
/** Answers one request in place of the service. `serve` does what the service would have done. */
export type Trouble = (serve: () => Promise<Answer>) => Answer | Promise<Answer>;

/** A local HTTP service for the enclosing file. Each entry of `troubles` meets one request. */
export function useStandIn(serve: (request: Received) => Promise<Answer>) {
  const standIn = { url: '', received: [] as Received[], troubles: [] as Trouble[] };
  const server = createServer(async (incoming, response) => {
    const text = Buffer.concat(await incoming.toArray()).toString();
    const url = new URL(incoming.url ?? '', standIn.url);
    const request = { url, headers: incoming.headers, body: text && JSON.parse(text), at: Date.now() };
    standIn.received.push(request);
    const trouble = standIn.troubles.shift();
    const answer = await (trouble ? trouble(() => serve(request)) : serve(request));
    if (answer === 'hang') return;
    response.writeHead(answer.status ?? 200, { 'content-type': 'application/json', ...answer.headers });
    response.end(typeof answer.body === 'string' ? answer.body : JSON.stringify(answer.body));
  });
  beforeAll(async () => {
    await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
    standIn.url = `http://127.0.0.1:${(server.address() as { port: number }).port}`;
  });
  afterEach(() => {
    standIn.received.length = 0;
    standIn.troubles.length = 0;
  });
  afterAll(() => server.close().closeAllConnections());
  return standIn;
}
