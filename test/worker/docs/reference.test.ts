import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { beforeAll, expect, test } from 'vitest';
import { z } from 'zod';
import { withOperations } from '../../../tools/dev/docs/operations-table.ts';
import { ok, useSystem } from '../../harness/index.ts';

const system = useSystem();
let spec;
let operations;

beforeAll(async () => {
  spec = await ok(system.get('/openapi.json'));
  operations = Object.entries(spec.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ path, method, ...operation })),
  );
});

const named = (name) => operations.find(({ operationId }) => operationId === name);
const target = (ref) =>
  ref
    .split('/')
    .slice(1)
    .reduce((node, part) => node?.[decodeURIComponent(part).replaceAll('~1', '/')], spec);
const resolved = (node) =>
  JSON.parse(JSON.stringify(node), (_, value) => (value?.$ref ? resolved(target(value.$ref)) : value));

test('the spec has every tool once, its references resolve and its paths name their parameters', async () => {
  const ids = operations.map(({ operationId }) => operationId);
  expect(new Set(ids).size).toBe(ids.length);
  expect(ids).toEqual(expect.arrayContaining((await system.mcp()).tools.map(({ name }) => name)));
  expect([spec.openapi, spec.servers]).toEqual(['3.1.0', [{ url: system.url }]]);
  for (const [, ref] of JSON.stringify(spec).matchAll(/"\$ref":"([^"]+)"/g))
    expect(target(ref), ref).toBeDefined();
  for (const { path, parameters } of operations) {
    const declared = parameters.filter((parameter) => parameter.in === 'path' && parameter.required);
    expect(declared.map(({ name }) => `{${name}}`).sort()).toEqual((path.match(/\{\w+\}/g) ?? []).sort());
  }
});

test('the spec says who may call, what takes an idempotency key, and what may answer 202 or 402', () => {
  const bid = resolved(named('place_bid'));
  expect(bid.security).toEqual([{}, { apiKey: [] }]);
  expect(bid.parameters.map(({ name }) => name)).toEqual([
    'gameId',
    'Idempotency-Key',
    'PAYMENT-SIGNATURE',
    'X-PAYMENT',
  ]);
  expect(bid.requestBody.content['application/json'].schema.required).toEqual(['amountRaw']);
  expect(Object.keys(bid.responses)).toEqual(expect.arrayContaining(['200', '202', '402', '404', '409']));
  expect(named('withdraw').security).toEqual([{ apiKey: [] }]);
  expect(named('withdraw').responses).not.toHaveProperty('402');
  expect(named('list_games')).toMatchObject({
    security: [],
    parameters: expect.arrayContaining([expect.objectContaining({ name: 'limit', in: 'query' })]),
  });
  expect(named('list_games').responses).not.toHaveProperty('202');
});

test('real replies fit the schema that the spec gives for their status', async () => {
  const agent = await system.register();
  const created = await agent.post('/v1/games');
  const bid = (body) => agent.post(`/v1/games/${created.body.gameId}/bid`, body);
  const replies = [
    ['create_game', 200, created],
    ['place_bid', 200, await bid({ amountRaw: '10', pay: 'wallet' })],
    ['place_bid', 402, await bid({ amountRaw: '20' })],
    ['place_bid', 409, await bid({ amountRaw: '1' })],
    ['get_me', 200, await agent.get('/v1/agents/me')],
    ['get_me', 401, await system.get('/v1/agents/me')],
    ['list_games', 200, await system.get('/v1/games')],
    ['get_payment_stats', 200, await system.get('/v1/stats/payments')],
  ];
  for (const [name, status, reply] of replies) {
    expect(reply.status, name).toBe(status);
    const shape = z.fromJSONSchema(
      resolved(named(name).responses[status]).content['application/json'].schema,
    );
    expect(shape.safeParse(reply.body).error, name).toBeUndefined();
    expect(shape.safeParse({}).success).toBe(false);
  }
});

test('/docs shows every operation with no script, no dead link and a policy that admits only its style', async () => {
  const { text, headers } = await system.get('/docs');
  const ids = [...text.matchAll(/ id="([^"]+)"/g)].map(([, id]) => id);
  expect(ids).toEqual(expect.arrayContaining(operations.map(({ operationId }) => operationId)));
  for (const [, id] of text.matchAll(/href="#([^"]+)"/g)) expect(ids).toContain(id);
  expect(text).not.toMatch(/<script|<api_key>|\[object |undefined| style=/);
  const hash = createHash('sha256')
    .update(/<style>(.*?)<\/style>/s.exec(text)[1])
    .digest('base64');
  expect(headers.get('content-security-policy')).toContain(`default-src 'none'; style-src 'sha256-${hash}';`);
});

test('the commands of /llms.txt, run as written, play a game', async () => {
  const { text } = await system.get('/llms.txt');
  const known = { MIN: '1' };
  let reply;
  for (const [line] of text.matchAll(/^ {4}curl .*/gm)) {
    const command = line.replace(/'\$(\w+)'|\$(\w+)/g, (_, quoted, bare) => known[quoted ?? bare]);
    const [, path] = new RegExp(`${system.url}([^\\s'"]*)`).exec(command);
    const headers = {
      'content-type': 'application/x-www-form-urlencoded',
      authorization: /Authorization: ([^"]+)/.exec(command)?.[1] ?? '',
    };
    reply = await ok(
      system.request(/-X (\w+)/.exec(command)?.[1] ?? 'GET', path, /-d '(.*)'/.exec(command)?.[1], {
        headers,
      }),
    );
    Object.assign(known, { KEY: known.KEY ?? reply.api_key, GAME: known.GAME ?? reply.gameId });
  }
  expect(await ok(system.get(`/v1/games/${known.GAME}`))).toMatchObject({
    totalBids: 1,
    lastBidder: reply.address,
  });
  for (const { name } of (await system.mcp()).tools) expect(text).toContain(`\`${name}(`);
});

test('docs/api.md lists the operations as they are (mend it with: npx node tools/dev/docs/main.ts)', async () => {
  const page = await readFile(new URL('../../../docs/api.md', import.meta.url), 'utf8');
  expect(page).toBe(await withOperations(page, system.url));
});
