/** Real requests, for the routes outside the operations table and the payloads that no schema describes. */
import { once } from 'node:events';
import { ok, type RestReply, restCaller } from '../../harness/rest.ts';
import { fieldsOfValue } from './fields.ts';
import { ADDRESS } from './samples.ts';
import type { Exchange, Snapshot } from './snapshot.ts';

const contentTypeOf = (headers: Headers) => headers.get('content-type')?.split(';')[0];

async function brief(pending: Promise<Pick<RestReply, 'status' | 'headers'>>): Promise<Exchange> {
  const { status, headers } = await pending;
  return { status, contentType: contentTypeOf(headers) };
}

async function whole(pending: Promise<RestReply>): Promise<Exchange> {
  return { ...(await brief(pending)), result: fieldsOfValue((await pending).body) };
}

async function socket(url: string): Promise<Exchange> {
  const opened = new WebSocket(url.replace('http', 'ws'));
  const [event] = await Promise.race([once(opened, 'message'), once(opened, 'close')]);
  opened.close();
  return event.data ? { status: 101, result: fieldsOfValue(JSON.parse(event.data)) } : { status: 0 };
}

/** Its events are read in `read-messages.ts`. */
async function stream(url: string): Promise<Exchange> {
  const response = await fetch(url);
  await response.body?.cancel();
  return brief(Promise.resolve(response));
}

const CONFIGS = {
  'only a strategy': { strategy: 'idle' },
  'the least of each': {
    strategy: 'sniper',
    max_bid_raw: 1,
    cooldown_sec: 0,
    aggression_bps: 0,
    custom: { asset: 'sol', snipe_sec: 1, max_keys: 1 },
  },
  'the most of each': {
    strategy: 'accumulator',
    max_bid_raw: '18446744073709551615',
    cooldown_sec: 2_592_000,
    aggression_bps: 10_000,
    custom: { asset: ADDRESS, snipe_sec: 86_400, max_keys: 10_000 },
  },
  'notes of its own': {
    strategy: 'defender',
    max_bid_raw: '1',
    custom: { gameId: 1, notes: 'x'.repeat(4000) },
  },
};

const OPERATOR_CHANGES = [
  { op: 'add', operator: ADDRESS },
  { op: 'remove', operator: ADDRESS },
  { op: 'set', operators: [{ wallet: ADDRESS }] },
];

export async function readExchanges(url: string): Promise<Snapshot['exchanges']> {
  const rest = restCaller(() => url);
  const { api_key: key, address } = await ok(rest.post('/v1/agents/register', { name: 'release' }));
  const { gameId } = await ok(rest.post('/v1/games', {}, { key }));
  const listed = (await ok(rest.get('/tools'))).tools.find(({ name }) => name === 'list_games');

  const exchanges: Snapshot['exchanges'] = {
    'GET /tools, an entry': { status: 200, result: fieldsOfValue(listed) },
    'POST /tools/{name}/invoke': await whole(rest.post('/tools/list_games/invoke', {})),
    'POST /mcp': await whole(rest.post('/mcp', { jsonrpc: '2.0', id: 1, method: 'ping' })),
    'DELETE /mcp': await brief(rest.delete('/mcp')),
    'OPTIONS /v1/games': await brief(rest.request('OPTIONS', '/v1/games')),
    'GET /v1/ws': await socket(`${url}/v1/ws`),
    'GET /v1/games/{gameId}/ws': await socket(`${url}/v1/games/${gameId}/ws`),
    'GET /v1/stream/tower': await stream(`${url}/v1/stream/tower?last_event_id=0`),
    'GET /v1/stream/firm/{firm}': await stream(`${url}/v1/stream/firm/broker`),
  };
  for (const path of [
    '/',
    '/docs',
    '/openapi.json',
    '/llms.txt',
    '/tools',
    '/metrics',
    '/.well-known/x402',
  ]) {
    exchanges[`GET ${path}`] = await brief(rest.get(path));
  }
  for (const [version, [name, config]] of Object.entries(CONFIGS).entries()) {
    const payload = { expected_version: version, config };
    exchanges[`a config with ${name}`] = await brief(
      rest.post(`/v1/agents/${address}/config`, { payload }, { key }),
    );
  }
  for (const payload of OPERATOR_CHANGES) {
    exchanges[`operators: ${payload.op}`] = await brief(
      rest.post(`/v1/agents/${address}/operators`, { payload }, { key }),
    );
  }
  return exchanges;
}
