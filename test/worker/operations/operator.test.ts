import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { bid, DRIP, FEE, newGame, times } from '../../harness/games.ts';
import { ok, useSystem } from '../../harness/index.ts';

const system = useSystem({ cronMs: 0, localWebhooks: true });

async function healthWith(vars) {
  await system.restartWorker(vars).catch((error) => expect(error.message).toContain('settings'));
  return system.get('/health');
}

test('the master secret can be rotated, and the old one then removed', async () => {
  const agent = await system.register();
  const gameId = await newGame(agent);
  await ok(agent.post('/v1/webhooks', { url: 'http://127.0.0.1:9/never', events: ['settle'] }));
  const newer = `2:${randomBytes(32).toString('base64')}`;

  await system.restartWorker({ MASTER_SECRETS: newer });
  expect((await bid(agent, gameId, 1)).body).toMatchObject({
    reason: 'misconfigured',
    message: expect.stringContaining('lacks version 1'),
  });

  await system.restartWorker({ MASTER_SECRETS: `${newer},${system.config.vars.MASTER_SECRETS}` });
  await ok(bid(agent, gameId, 1));
  expect((await ok(system.get('/health'))).old_seals).toBe(2);
  await system.cron();
  expect((await ok(system.get('/health'))).old_seals).toBe(0);

  await system.restartWorker({ MASTER_SECRETS: newer });
  await ok(bid(agent, gameId, 2));
  expect(await system.tokenBalance(agent.address)).toBe(DRIP - 3n - 2n * FEE);
});

test('a missing setting is named on every route', async () => {
  const health = await healthWith({ RELAY_KEY: undefined });
  expect(health).toMatchObject({
    status: 503,
    body: { reason: 'misconfigured', message: expect.stringContaining('RELAY_KEY is missing') },
  });
  expect((await system.get('/v1/games')).body.message).toContain('RELAY_KEY');
});

test('rate limits hold per key and per address, tightest on registration, and say when to come back', async () => {
  await system.restartWorker({ RATE_LIMITS: 'on', FAUCET_DAILY_DRIPS: '0' });
  const from = (ip) => ({ headers: { 'cf-connecting-ip': ip } });
  const register = (index, ip) => system.post('/v1/agents/register', { name: `limited-${index}` }, from(ip));
  const registered = await times(32, (index) => register(index, `2001:db8::${index + 1}`));
  const refused = registered.filter(({ status }) => status === 429);
  expect(refused).toHaveLength(2);
  expect([refused[0].body.reason, Number(refused[0].headers.get('retry-after')) > 3000]).toEqual([
    'rate_limited',
    true,
  ]);
  const { api_key: key } = await ok(register(99, '2001:db8:0:1::1'));

  async function firstRefusal(send) {
    for (let sent = 0; sent < 20_000; sent += 100) {
      const limited = (await times(100, (index) => send(sent + index))).find(({ status }) => status === 429);
      if (limited) return { sent, retryAfter: limited.headers.get('retry-after') };
    }
  }
  const byKey = await firstRefusal((index) =>
    system.get('/v1/webhooks', { key, ...from(`198.51.100.${index % 250}`) }),
  );
  const byAddress = await firstRefusal(() => system.get('/v1/config', from('203.0.113.1')));
  expect([byKey.retryAfter, byAddress.retryAfter]).toEqual(['1', '1']);
  expect([byKey.sent >= 100, byAddress.sent >= 600]).toEqual([true, true]);
  await ok(system.get('/v1/config', from('203.0.113.2')));
});
