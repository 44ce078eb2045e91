import { createHmac, randomBytes, randomUUID } from 'node:crypto';
import { createServer } from 'node:http';
import { Webhook } from 'standardwebhooks';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { verifyWebhook, WebhookVerificationError } from '../../../tools/client/index.ts';
import { ok, until, useSystem } from '../../harness/index.ts';

const ALL = ['outbid', 'bid_landed', 'settle', 'dividend_accrued'];

/** Each path of one local server is a receiver, whose `answer` a test can change. */
const receivers = new Map();
const server = createServer(async (request, response) => {
  const receiver = receivers.get(request.url);
  const body = Buffer.concat(await request.toArray()).toString();
  const delivery = { body, headers: request.headers, event: JSON.parse(body || 'null') };
  receiver.attempts.push(delivery);
  if (receiver.answer === 'hang') return;
  if (receiver.answer === 200) receiver.taken.push(delivery.event);
  response.writeHead(receiver.answer, receiver.headers).end();
});
const origin = () => `http://127.0.0.1:${server.address().port}`;
beforeAll(() => new Promise((resolve) => server.listen(0, '127.0.0.1', resolve)));
afterAll(() => server.close().closeAllConnections());

/** The resolver, and every host but that server, is played here: no request leaves the test. */
const zone = new Map();
const captured = [];
async function outbound(request) {
  const url = new URL(request.url);
  if (url.origin === origin()) return undefined;
  if (url.hostname !== 'resolver.test') {
    captured.push({ host: url.hostname, event: await request.json() });
    return new Response(null, { status: 204 });
  }
  const [name, type] = [url.searchParams.get('name'), url.searchParams.get('type')];
  const records = zone.get(name);
  if (!records) return Response.json({ Status: 3 });
  if (records[type] === 'down') return new Response('down', { status: 502 });
  const answers = (records[type] ?? []).map((data) => ({ type: type === 'A' ? 1 : 28, data }));
  return Response.json({ Status: 0, Answer: [{ type: 5, data: 'alias.example.net.' }, ...answers] });
}

const system = useSystem({
  localWebhooks: true,
  outbound,
  vars: { DNS_URL: 'https://resolver.test/dns-query', WEBHOOK_TIMEOUT_MS: '60000' },
});

function newReceiver(answer = 200) {
  const path = `/${randomUUID()}`;
  receivers.set(path, { url: origin() + path, answer, attempts: [], taken: [] });
  return receivers.get(path);
}

async function subscribe(agent, events, { answer, gameId } = {}) {
  const receiver = newReceiver(answer);
  const { id, secret } = await ok(agent.post('/v1/webhooks', { url: receiver.url, events, gameId }));
  return Object.assign(receiver, { id, secret });
}

const register = (count) => Promise.all(Array.from({ length: count }, () => system.register()));
const newGame = async (agent, settings = {}) => (await ok(agent.post('/v1/games', settings))).gameId;
const bid = (agent, gameId, amountRaw) =>
  ok(agent.post(`/v1/games/${gameId}/bid`, { amountRaw, pay: 'wallet' }));
const listed = async (agent, id) =>
  (await ok(agent.get('/v1/webhooks'))).webhooks.find((hook) => hook.id === id);
const numbers = ({ taken }) => [...new Map(taken.map(({ id, data }) => [id, data.n])).values()];

async function end(gameId) {
  const { deadline } = await ok(system.get(`/v1/games/${gameId}`));
  system.chain.warpClock(deadline - system.chain.now() + 1);
  return until(async () => {
    const game = await ok(system.get(`/v1/games/${gameId}`));
    return game.status === 'closed' && game;
  });
}

describe('the tools', () => {
  test("register, list and delete an agent's own webhooks, and show a secret once", async () => {
    const [mine, theirs] = await Promise.all((await register(2)).map(({ key }) => system.mcp(key)));
    const { url } = newReceiver();
    const { secret, ...first } = await mine.call('register_webhook', {
      url: ` ${url} `,
      events: ['Outbid', 'outbid'],
      gameId: '7',
    });
    expect(first).toEqual({
      id: expect.any(String),
      url,
      events: ['outbid'],
      gameId: 7,
      created_at: expect.any(Number),
    });
    const { secret: other, ...second } = await mine.call('register_webhook', {
      url,
      events: 'settle, outbid',
      gameId: null,
    });
    expect(second.events).toEqual(['settle', 'outbid']);
    expect(other).not.toBe(secret);
    expect(await mine.call('list_webhooks')).toEqual({ webhooks: [first, second] });
    expect(JSON.stringify(await system.db.query('SELECT * FROM webhooks'))).not.toContain(secret.slice(6));

    expect(await theirs.call('list_webhooks')).toEqual({ webhooks: [] });
    expect((await theirs.fail('delete_webhook', { id: first.id })).reason).toBe('not_found');
    expect(await mine.call('delete_webhook', { id: first.id })).toEqual({ deleted: true, id: first.id });
    expect((await mine.fail('delete_webhook', { id: first.id })).reason).toBe('not_found');
    expect(await mine.call('list_webhooks')).toEqual({ webhooks: [second] });
  });

  test('refuse bad input by name', async () => {
    const mcp = await system.mcp((await system.register()).key);
    const { url } = newReceiver();
    for (const events of [[], ['outbidd'], undefined, 7])
      expect(await mcp.fail('register_webhook', { url, events })).toMatchObject({
        reason: 'invalid_input',
        message: expect.stringContaining('events'),
      });
    expect(await mcp.fail('register_webhook', { url: 'https://10.0.0.1/', events: ALL })).toMatchObject({
      error: 'register_webhook_failed',
      reason: 'unsafe_url',
    });
    const keyless = await system.mcp();
    for (const tool of ['register_webhook', 'list_webhooks', 'delete_webhook'])
      expect((await keyless.fail(tool, { url, events: ALL, id: 'x' })).reason).toBe('unauthorized');
  });

  test('30 registrations at once give 20 webhooks', async () => {
    const agent = await system.register();
    const hook = { url: newReceiver().url, events: ['settle'] };
    const replies = await Promise.all(Array.from({ length: 30 }, () => agent.post('/v1/webhooks', hook)));
    expect(replies.filter(({ status }) => status === 200)).toHaveLength(20);
    expect((await ok(agent.get('/v1/webhooks'))).webhooks).toHaveLength(20);
    expect((await (await system.mcp(agent.key)).fail('register_webhook', hook)).reason).toBe('limit_reached');
  });
});

describe('delivery', () => {
  test('each agent gets its own events of a round, in order, signed both ways', async () => {
    const [alice, bob, outsider] = await register(3);
    const [gameId, otherGame] = [await newGame(alice), await newGame(alice, { roundDurationSec: 80_000 })];
    const toAlice = await subscribe(alice, ALL, { gameId });
    const toBob = await subscribe(bob, ['settle', 'dividend_accrued']);
    const toWatcher = await subscribe(outsider, ALL, { gameId });
    const toOutsider = await subscribe(outsider, ALL);
    await bid(alice, otherGame, '5');
    const first = await bid(alice, gameId, '1000');
    const second = await bid(bob, gameId, '2000');
    await ok(alice.post(`/v1/games/${gameId}/burn`));
    const { payouts } = await end(gameId);
    await until(() => [toAlice, toBob, toWatcher].every(({ taken }) => taken.at(-1)?.type === 'settle'));

    const shared = { wallet: alice.address, tokenMint: system.config.houseToken.mint };
    expect(toAlice.taken).toMatchObject([
      { type: 'bid_landed', gameId, data: { ...shared, n: 1, amountRaw: '1000', yourKeys: 1, tx: first.tx } },
      {
        type: 'outbid',
        data: {
          bidder: bob.address,
          wasHead: true,
          effectiveMin: second.newEffectiveMin,
          deadline: second.newDeadline,
          tx: second.tx,
        },
      },
      { type: 'dividend_accrued', data: { cause: 'bid', amountRaw: '200', yourKeys: 1 } },
      {
        type: 'settle',
        data: { winner: bob.address, youWon: false, yourPayoutRaw: payouts.creator.amountRaw },
      },
    ]);
    expect(toBob.taken).toMatchObject([
      { type: 'dividend_accrued', data: { cause: 'burn', amountRaw: '200' } },
      { type: 'settle', data: { youWon: true, yourPayoutRaw: payouts.winner.amountRaw } },
    ]);
    expect(toWatcher.taken).toHaveLength(1);
    expect(toOutsider.attempts).toEqual([]);
    expect(new Set([...toAlice.taken, ...toBob.taken].map(({ id }) => id)).size).toBe(6);

    const { secret } = toAlice;
    for (const { body, headers, event } of toAlice.attempts) {
      expect(body.length).toBeLessThan(4000);
      expect(headers['x-signature']).toBe(
        `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`,
      );
      expect(headers['webhook-id']).toBe(event.id);
      expect(new Webhook(secret).verify(body, headers)).toEqual(event);
      expect(await verifyWebhook({ secret, body, headers })).toEqual(event);
      await expect(verifyWebhook({ secret: toBob.secret, body, headers })).rejects.toThrow(
        WebhookVerificationError,
      );
    }
    expect(await listed(alice, toAlice.id)).toMatchObject({
      last_status: 200,
      last_delivered_at: expect.any(Number),
    });
    expect(system.logs().join('\n')).not.toContain(secret.slice(6));
  });

  test('a webhook that hangs holds up no other delivery, bid or payout', async () => {
    const [alice, bob] = await register(2);
    const gameId = await newGame(alice);
    const hung = await subscribe(alice, ALL, { answer: 'hang' });
    const sound = [
      await subscribe(alice, ['outbid', 'settle']),
      await subscribe(bob, ['bid_landed', 'settle']),
    ];
    await bid(alice, gameId, '1000');
    await until(() => hung.attempts.length);
    await bid(bob, gameId, '2000');
    const before = await system.tokenBalance(bob.address);
    const { payouts } = await end(gameId);
    await until(() => sound.every(({ taken }) => taken.length === 2));
    expect(await system.tokenBalance(bob.address)).toBe(before + BigInt(payouts.winner.amountRaw));
    expect(hung.attempts).toHaveLength(1);
    expect(await listed(alice, hung.id)).not.toHaveProperty('last_status');
  });

  test('a redirect is a failure, and is not followed', async () => {
    const agent = await system.register();
    const elsewhere = newReceiver();
    const hook = await subscribe(agent, ['bid_landed'], { answer: 307 });
    hook.headers = { location: elsewhere.url };
    await bid(agent, await newGame(agent), '1');
    await until(async () => (await listed(agent, hook.id)).last_status === 307);
    expect(await listed(agent, hook.id)).not.toHaveProperty('last_delivered_at');
    expect(elsewhere.attempts).toEqual([]);
  });

  test('a deleted webhook gets neither its retries nor new events', async () => {
    const agent = await system.register();
    const gameId = await newGame(agent);
    const deleted = await subscribe(agent, ['bid_landed'], { answer: 500 });
    const kept = await subscribe(agent, ['bid_landed'], { answer: 500 });
    await bid(agent, gameId, '1000');
    await until(async () => (await listed(agent, deleted.id)).last_status === 500);
    await ok(agent.delete(`/v1/webhooks/${deleted.id}`));
    const attempts = deleted.attempts.length;
    await bid(agent, gameId, '2000');
    await until(() => kept.attempts.length >= attempts + 2);
    expect(deleted.attempts).toHaveLength(attempts);
  });

  test("a stranger's attempt to delete a webhook stops neither its retries nor new events", async () => {
    const [owner, stranger] = await register(2);
    const gameId = await newGame(owner);
    const hook = await subscribe(owner, ['bid_landed'], { answer: 500 });
    await bid(owner, gameId, '1000');
    await until(() => hook.attempts.length > 0);
    expect((await stranger.delete(`/v1/webhooks/${hook.id}`)).status).toBe(404);
    hook.answer = 200;
    await bid(owner, gameId, '2000');
    await until(() => numbers(hook).length === 2);
    expect(numbers(hook)).toEqual([1, 2]);
  });

  test('subscribers past the first page of the look-up are reached', async () => {
    const [idle, agent] = await register(2);
    const gameId = await newGame(agent);
    // These ids sort before any real one, and their agent is in no game.
    await system.db.query(
      `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1000)
       INSERT INTO webhooks (id, agent_id, url, events, game_id, sealed_secret, created_at)
       SELECT 'a' || i, ?, '', '["outbid"]', ?, '', 0 FROM n`,
      idle.id,
      gameId,
    );
    const hook = await subscribe(agent, ['bid_landed']);
    await bid(agent, gameId, '1');
    await until(() => hook.taken.length);
    expect(numbers(hook)).toEqual([1]);
    await system.db.query('DELETE FROM webhooks WHERE agent_id = ?', idle.id);
  });
});

describe('a name', () => {
  const PUBLIC = { A: ['93.184.216.34'] };
  const sentTo = (name) => captured.filter(({ host }) => host === name);

  test('with one private address among its records is refused', async () => {
    const agent = await system.register();
    for (const records of [{ A: [...PUBLIC.A, '192.168.0.7'] }, { ...PUBLIC, AAAA: ['::ffff:10.0.0.1'] }]) {
      zone.set('mixed.example.com', records);
      const { status, body } = await agent.post('/v1/webhooks', {
        url: 'https://mixed.example.com/',
        events: ALL,
      });
      expect([status, body.reason]).toEqual([400, 'unsafe_url']);
    }
  });

  test.each([
    ['turns private after registration', PUBLIC, { A: ['10.0.0.1'] }],
    ['meets a resolver that is down', { A: 'down', AAAA: 'down' }, { ...PUBLIC, AAAA: 'down' }],
    ['does not exist yet', undefined, undefined],
  ])(
    'that %s is sent nothing until it resolves to a public address',
    async (_, atRegistration, atDelivery) => {
      const agent = await system.register();
      const name = `${randomUUID()}.example.com`;
      zone.set(name, atRegistration);
      const { id } = await ok(
        agent.post('/v1/webhooks', { url: `https://${name}/`, events: ['bid_landed'] }),
      );
      zone.set(name, atDelivery);
      await bid(agent, await newGame(agent), '1');
      await until(async () => (await listed(agent, id)).last_status === 0);
      expect(sentTo(name)).toEqual([]);
      zone.set(name, PUBLIC);
      await until(async () => (await listed(agent, id)).last_status === 204);
      expect(sentTo(name)).toMatchObject([{ event: { type: 'bid_landed' } }]);
    },
  );
});

describe('across a restart', () => {
  test('failed and cut-off deliveries arrive in order with their ids, even under a new master secret', async () => {
    const agent = await system.register();
    const gameId = await newGame(agent);
    const hooks = [
      await subscribe(agent, ['bid_landed'], { answer: 503 }),
      await subscribe(agent, ['bid_landed'], { answer: 'hang' }),
    ];
    for (const amountRaw of ['1000', '2000', '3000']) await bid(agent, gameId, amountRaw);
    await until(() => hooks.every(({ attempts }) => attempts.length));
    const newMaster = `99:${randomBytes(32).toString('base64')}`;
    await system.restartWorker({ MASTER_SECRETS: `${newMaster},${system.config.vars.MASTER_SECRETS}` });
    await system.cron();
    expect((await ok(system.get('/health'))).old_seals).toBe(0);
    await system.killWorker();
    for (const hook of hooks) hook.answer = 200;
    await system.startWorker({ MASTER_SECRETS: newMaster, WEBHOOK_TIMEOUT_MS: '1000' });
    await until(() => hooks.every((hook) => numbers(hook).length === 3));
    for (const hook of hooks) {
      expect(numbers(hook)).toEqual([1, 2, 3]);
      expect(hook.taken[0]).toEqual(hook.attempts[0].event);
      expect(await verifyWebhook({ secret: hook.secret, ...hook.attempts.at(-1) })).toEqual(
        hook.taken.at(-1),
      );
    }
  });

  test('a receiver that never answers is timed out and tried again', async () => {
    await system.restartWorker({ WEBHOOK_TIMEOUT_MS: '300' });
    const agent = await system.register();
    const hook = await subscribe(agent, ['bid_landed'], { answer: 'hang' });
    await bid(agent, await newGame(agent), '1');
    await until(async () => (await listed(agent, hook.id)).last_status === 0);
    hook.answer = 200;
    await until(() => hook.taken.length);
    expect(numbers(hook)).toEqual([1]);
  });
});
