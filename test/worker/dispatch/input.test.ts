/** The spellings that every operation takes and refuses, driven by /openapi.json and /tools. */
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { bid, DRIP, FEE, gamesOn, newGame } from '../../harness/games.ts';
import { ok, until, useSystem } from '../../harness/index.ts';
import { seedOr } from '../../harness/seed.ts';

const system = useSystem({ cronMs: 0 });
const games = gamesOn(system);
let tools;
beforeAll(async () => {
  ({ tools } = await ok(system.get('/tools')));
});

const isAmount = (schema) => schema.pattern?.includes('\\d{1,40}');

test('a bid is taken however it is spelt', async () => {
  const agent = await system.register();
  const gameId = await newGame(agent);
  const url = `${system.url}/v1/games/${gameId}/bid`;
  const json = (amountRaw, more = {}) => JSON.stringify({ amountRaw, pay: 'wallet', ...more });
  const bodies = [
    json(1),
    json(' 2 '),
    json('003', { maxAmountRaw: null, referrer: null, expectedBidCount: '3' }),
    json('4', { pay: ' WALLET ', gameId: String(gameId), referrer: ` ${system.config.devWallet}\n` }),
    `\ufeff${json('5')}\r\n`,
    Buffer.from(`\ufeff${json('6')}`, 'utf16le'),
    Buffer.from(`\ufeff${json('7')}`, 'utf16le').swap16(),
    new Blob([json('8')], { type: 'application/x-www-form-urlencoded' }),
    Buffer.from(json('9')),
  ];
  for (const [index, body] of bodies.entries()) {
    const authorization = `${['Bearer', 'bearer', 'BEARER  '][index % 3]} ${agent.key}`;
    const response = await fetch(url, { method: 'POST', headers: { authorization }, body });
    expect(await response.json()).toMatchObject({ amountRaw: String(index + 1) });
  }
  await (await system.mcp()).call('place_bid', {
    api_key: ` ${agent.key} `,
    gameId: ` ${gameId} `,
    amountRaw: 10,
    idempotency_key: null,
  });
  expect(await system.tokenBalance(agent.address)).toBe(DRIP - 55n - 10n * FEE);
});

test('every tool takes each of its fields in the ordinary spellings', async () => {
  const agent = await system.register();
  let checked = 0;
  for (const { name, inputSchema } of tools) {
    for (const [field, schema] of Object.entries(inputSchema.properties)) {
      if (['api_key', 'idempotency_key'].includes(field)) continue;
      const spellings = [
        ...(inputSchema.required.includes(field) ? [] : [null]),
        ...(schema.type === 'integer' ? [` ${Math.max(schema.minimum, 1)} `] : []),
        ...(isAmount(schema) ? [7, ' 7 '] : []),
        ...(schema.enum ? [` ${schema.enum[0].toUpperCase()} `] : []),
        ...(schema.type === 'boolean' ? ['TRUE', 0] : []),
      ];
      for (const value of spellings) {
        const noWait = name === 'wait_for_game' && field !== 'timeoutSec' ? { timeoutSec: 0 } : {};
        const { body } = await agent.post(`/tools/${name}/invoke`, { ...noWait, [field]: value });
        if (body.reason === 'invalid_input')
          expect(body.message, `${name} ${field} ${value}`).not.toMatch(
            new RegExp(`\\b${field} must be (a|raw|one|true|text) `),
          );
        expect(body.reason).not.toBe('internal');
        checked++;
      }
    }
  }
  expect(checked).toBeGreaterThan(100);
});

test('every tool refuses an ambiguous number by the name of its field', async () => {
  const agent = await system.register();
  for (const { name, inputSchema } of tools) {
    for (const [field, schema] of Object.entries(inputSchema.properties)) {
      if (schema.type !== 'integer' && !isAmount(schema)) continue;
      for (const value of [
        '1.5',
        '1,000',
        '1e9',
        '0x10',
        1.5,
        -1,
        2 ** 53 + 2,
        '18446744073709551616',
        [],
        true,
      ]) {
        const { status, body } = await agent.post(`/tools/${name}/invoke`, { [field]: value });
        expect([status, body.reason], `${name} ${field} ${value}`).toEqual([400, 'invalid_input']);
        expect(body.message).toContain(`${field} must be`);
      }
    }
  }
});

test('every tool that moves money refuses a misspelt field', async () => {
  const agent = await system.register();
  const moving = tools.filter(({ inputSchema }) => 'idempotency_key' in inputSchema.properties);
  expect(moving.map(({ name }) => name)).toEqual(
    expect.arrayContaining(['place_bid', 'withdraw', 'create_game', 'play', 'topup', 'burn_key']),
  );
  for (const { name } of moving)
    expect((await agent.post(`/tools/${name}/invoke`, { ammount: '5' })).body.message).toContain('"ammount"');
  const all = { to: system.config.devWallet, asset: 'fomo' };
  expect((await agent.post('/v1/agents/me/withdraw', { ...all, amount: '5' })).body.message).toContain(
    'Did you mean amountRaw?',
  );
  for (const unclear of [{ amountRaw: '' }, { amountRaw: '5', all: true }, { all: false }]) {
    expect((await agent.post('/v1/agents/me/withdraw', { ...all, ...unclear })).body.reason).toBe(
      'invalid_input',
    );
  }
  expect(await games.balances(agent.address)).toEqual({ tokens: DRIP, lamports: 10n ** 9n });
});

test('a body that is too large, too deep or not an object is refused with the cause', async () => {
  const agent = await system.register();
  const nested = (depth) => `{"name":${'['.repeat(depth - 1)}${']'.repeat(depth - 1)}}`;
  for (const [body, status, cause] of [
    [JSON.stringify({ name: 'x'.repeat(65_536) }), 413, '64 KiB'],
    [nested(17), 400, '16 deep'],
    [nested(20_000), 400, '16 deep'],
    [nested(16), 400, 'name must be'],
    ['[]', 400, 'JSON object'],
    ['{"name": ', 400, 'not valid JSON'],
  ]) {
    expect(await system.post('/v1/agents/register', body)).toMatchObject({
      status,
      body: { ok: false, message: expect.stringContaining(cause) },
    });
  }
  const inChunks = (...parts) =>
    fetch(`${system.url}/v1/agents/register`, {
      method: 'POST',
      duplex: 'half',
      body: ReadableStream.from(parts.map((part) => Buffer.from(part))),
    });
  expect((await inChunks('{"name":', '"in-chunks"}')).status).toBe(200);
  expect((await inChunks(' '.repeat(65_536), '{}')).status).toBe(413);
  expect((await agent.post('/v1/games/1/bid', { gameId: 2, amountRaw: '1' })).body.message).toContain(
    'gameId has one value',
  );
  expect(await system.get('/v1/nothing')).toMatchObject({
    status: 404,
    body: { ok: false, reason: 'not_found' },
  });
  expect((await system.get(`/v1/agents/me?api_key=${agent.key}`)).status).toBe(401);
});

test('the 257th bid in a queue is refused at once', async () => {
  const agent = await system.register();
  const gameId = await newGame(agent);
  const held = system.chain.addFault({ kind: 'drop' });
  const replies = Array.from({ length: 257 }, () => bid(agent, gameId, 5));
  expect(await Promise.race(replies)).toMatchObject({ status: 429, body: { reason: 'queue_full' } });
  held.remove();
  await Promise.all(replies);
  await until(async () => (await games.onChain(gameId)).totalBids === 1);
});

test('no request made from /openapi.json with wrong values is a 500 or moves money', async () => {
  const [agent, creator] = await Promise.all([system.register(), system.register()]);
  const gameId = await newGame(creator, { minBidRaw: String(2n ** 63n) });
  // The one valid id that is tried names a game that is too dear, and a floor that is taken.
  await ok(creator.post(`/v1/tower/floors/${gameId}/claim`));
  const spec = await ok(system.get('/openapi.json'));
  const routes = Object.entries(spec.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, route]) => ({ path, method: method.toUpperCase(), route })),
  );
  const odd = fc.constantFrom(
    '',
    ' ',
    '\u0000',
    '\ud800',
    '__proto__',
    "' OR 1=1 --",
    '%',
    '9'.repeat(400),
    -0,
    2 ** 64,
    '18446744073709551615',
    { $n: '1' },
    { toString: 1 },
    gameId,
    'sol',
    'all',
  );
  const value = fc.oneof(odd, fc.jsonValue({ maxDepth: 3 }), fc.string({ unit: 'binary' }));
  const before = await games.balances(agent.address);
  let sent = 0;
  for (const { path, method, route } of routes) {
    // These wait, or succeed whatever they are sent.
    if (
      /\/wait$|\/stream\/|\/ws$|rotate-key|\/admin\/(pause|resume)|^\/v1\/(games|play)$/.test(path) &&
      (method !== 'GET' || path !== '/v1/games')
    )
      continue;
    const schema = route.requestBody?.content['application/json']?.schema;
    const queried = (route.parameters ?? [])
      .filter((parameter) => parameter.in === 'query')
      .map(({ name }) => name);
    const fieldsOf = (names) =>
      fc.record(Object.fromEntries(names.map((name) => [name, value])), { requiredKeys: [] });
    const request = fc.tuple(
      fc.oneof(fc.constant(gameId), odd),
      fieldsOf(queried),
      fieldsOf(Object.keys(schema?.properties ?? {})),
      fc.option(fc.base64String()),
    );
    for (const [id, query, body, payment] of fc.sample(request, { seed: seedOr(7), numRuns: 25 })) {
      const text = (item) =>
        encodeURIComponent((typeof item === 'object' ? JSON.stringify(item) : String(item)).toWellFormed());
      const target = `${path.replace(/{\w+}/g, text(id))}?${Object.entries(query)
        .map(([name, item]) => `${name}=${text(item)}`)
        .join('&')}`;
      const headers = { 'x-admin-key': system.config.adminKey, ...(payment && { 'x-payment': payment }) };
      const reply = await agent.request(method, target, method === 'GET' ? undefined : body, { headers });
      expect(reply.status, `${method} ${target} ${JSON.stringify(body)}: ${reply.text}`).toBeLessThan(500);
      sent++;
    }
  }
  expect(sent).toBeGreaterThan(750);
  expect(await games.balances(agent.address)).toEqual(before);
});
