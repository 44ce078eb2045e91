import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeEach, describe, expect, test } from 'vitest';
import { decodeConfig } from '../../../program/client/accounts.ts';
import { configAddress } from '../../../program/client/addresses.ts';
import { parseSettings } from '../../../schema/settings.ts';
import { migrationNames } from '../../../tools/cli/launcher/migrations.ts';
import { until, useSystem } from '../../harness/index.ts';

const bundle = join(import.meta.dirname, 'probe-worker.js');

describe('a system', () => {
  const system = useSystem({
    bundle,
    cronMs: 0,
    d1Faults: true,
    outbound: async (request) => new Response(`${request.url} got ${await request.text()}`),
  });
  const notes = async () => (await system.db.query('SELECT what FROM probe')).map(({ what }) => what);

  beforeEach(async () => {
    await system.db.query('CREATE TABLE IF NOT EXISTS probe (what TEXT)');
    await system.db.query('DELETE FROM probe');
  });

  test('starts with the program configured, wallets funded and settings the Worker accepts', async () => {
    const { programId, devWallet, relayWallet, faucetWallet, feePayer, usdc, vars } = system.config;
    const config = decodeConfig(system.chain.account(await configAddress(programId)).data);
    expect(config).toMatchObject({ devWallet, minRoundSec: 2 });
    expect(await system.solBalance(feePayer)).toBeGreaterThan(0n);
    expect(await system.tokenBalance(faucetWallet)).toBe(10n ** 18n);
    for (const owner of [devWallet, relayWallet]) {
      expect(system.chain.account(await system.tokenAccount(owner))).not.toBeNull();
      expect(system.chain.account(await system.tokenAccount(owner, usdc.mint))).not.toBeNull();
    }
    expect([...parseSettings(vars).OWN_WALLET_FEES.values()]).toEqual([1_000_000n, 1000n]);
    expect(() => parseSettings({ ...vars, NETWORK: 'mainnet' })).toThrow('FEE_PAYER_KEY is a local secret');
  });

  test('records its migrations as wrangler would', async () => {
    const rows = await system.db.query('SELECT name FROM d1_migrations ORDER BY id');
    expect(rows.map(({ name }) => name)).toEqual(migrationNames());
  });

  test('serves the dashboard in front of the Worker, with its headers', async () => {
    const page = await system.get('/');
    expect(page.headers.get('content-type')).toContain('text/html');
    expect(page.headers.get('content-security-policy')).toContain("connect-src 'self' http://127.0.0.1:*");
    expect((await system.get('/_headers')).status).not.toBe(200);
  });

  test('runs the cron handler by hand, to the end of its waitUntil', async () => {
    await system.cron();
    expect(await notes()).toEqual(['* * * * *']);
  });

  test('fires an alarm that fell due while the Worker was down, with no request to wake it', async () => {
    const dueAt = Date.now() + 3000;
    await system.get(`/arm?v=${dueAt}`);
    expect(await notes()).toEqual([]);
    await system.killWorker();
    await expect(system.get('/setting')).rejects.toThrow();
    await sleep(dueAt - Date.now());
    await system.startWorker();
    expect(await until(async () => (await notes())[0])).toBe('alarm');
  });

  test('cuts off requests in flight when the Worker is killed, and restarts with other settings', async () => {
    const cutOff = expect(system.get('/forever')).rejects.toThrow();
    await system.get('/log?v=before the kill');
    await until(() => system.logs().includes('before the kill'));
    await system.restartWorker({ AUDIENCE: 'other', RELAY_KEY: undefined });
    await cutOff;
    expect((await system.get('/setting?v=AUDIENCE')).text).toBe('other');
    expect((await system.get('/setting?v=RELAY_KEY')).text).toBe('unset');
    expect(system.logs()).toContain('before the kill');
  });

  test("captures the Worker's fetches, and lets its RPC calls through", async () => {
    expect((await system.get('/fetch?v=https://hooks.test/a')).text).toBe('https://hooks.test/a got hello');
    expect((await system.get('/rpc?v=getHealth')).text).toBe('ok');
    expect(system.chain.callCounts()).toEqual({ getHealth: 1 });
  });

  test("fails a Durable Object's D1 query before or after it takes effect", async () => {
    system.db.addFault({ kind: 'fail', sql: /SELECT/ });
    system.db.addFault({ kind: 'fail', times: 1 });
    expect((await system.get('/note?v=refused')).text).toContain('D1_ERROR');
    system.db.addFault({ kind: 'lose-reply', times: 1 });
    expect((await system.get('/note?v=unanswered')).text).toContain('D1_ERROR');
    expect((await system.get('/note?v=fine')).status).toBe(200);
    expect(await notes()).toEqual(['unanswered', 'fine']);
  });

  test('holds a D1 query until its fault is removed', async () => {
    const fault = system.db.addFault({ kind: 'hang' });
    const pending = system.get('/note?v=late');
    await until(() => fault.hits === 1);
    expect(await notes()).toEqual([]);
    fault.remove();
    await pending;
    expect(await notes()).toEqual(['late']);
  });
});

describe('a system with a cron interval', () => {
  const system = useSystem({ bundle, cronMs: 100 });

  test('runs the handler again and again', async () => {
    await system.db.query('CREATE TABLE probe (what TEXT)');
    const rows = await until(async () => {
      const found = await system.db.query('SELECT what FROM probe');
      return found.length >= 2 && found;
    });
    expect(rows[1]).toEqual({ what: '* * * * *' });
  });
});
