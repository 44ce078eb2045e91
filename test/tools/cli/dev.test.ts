import { once } from 'node:events';
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { freePort, isPortFree } from '../../../tools/cli/launcher/ports.ts';
import { runCli, startCli } from '../../harness/cli.ts';
import { ok, restCaller, until } from '../../harness/index.ts';
import { scratchDirectory } from '../../harness/scratch-directory.ts';

async function place() {
  const [port, chainPort, state] = [await freePort(), await freePort(), scratchDirectory()];
  const args = ['dev', '--port', `${port}`, '--chain-port', `${chainPort}`, '--state', state];
  return { port, chainPort, state, args, rest: restCaller(() => `http://127.0.0.1:${port}`) };
}

async function startDev(args) {
  const dev = startCli(args);
  await until(() => dev.output().includes('lastbid is ready') || dev.child.exitCode !== null);
  expect(dev.output()).toContain('lastbid is ready');
  return dev;
}

test.each(['SIGINT', 'SIGKILL'])(
  'dev frees its ports on %s, and comes back with its games',
  async (signal) => {
    const { port, chainPort, args, rest } = await place();
    const first = await startDev([...args, '--var', 'AUDIENCE=a=b']);
    expect(first.output()).toContain(`http://127.0.0.1:${port}/mcp`);
    expect((await ok(rest.get('/v1/config'))).audience).toBe('a=b');
    const { api_key: key } = await ok(rest.post('/v1/agents/register', { name: 'keeper' }));
    const { gameId } = await ok(rest.post('/v1/games', {}, { key }));

    first.child.kill(signal);
    expect((await first.ended).code).toBe(signal === 'SIGINT' ? 0 : null);
    await until(async () => (await isPortFree(port)) && isPortFree(chainPort));

    await startDev(args);
    const bid = await ok(rest.post(`/v1/games/${gameId}/bid`, { amountRaw: '5', pay: 'wallet' }, { key }));
    expect(bid.isHead).toBe(true);
  },
);

test('dev names a state directory that is in use or damaged', async () => {
  const { args, state } = await place();
  const running = await startDev(args);
  const other = await place();
  expect((await runCli(...other.args, '--state', state)).output).toContain('in use by another local chain');
  running.child.kill();
  await running.ended;

  const failure = (text) => ({ code: 1, output: expect.stringContaining(text) });
  const d1 = join(state, 'worker', 'd1');
  for (const file of readdirSync(d1, { recursive: true })) {
    if (/\.sqlite(-wal)?$/.test(file)) writeFileSync(join(d1, file), 'damaged'.repeat(1000));
  }
  expect(await runCli(...args)).toEqual(failure(join(state, 'worker')));
  writeFileSync(join(state, 'keys.json'), '{"version": 1, "secretK');
  expect(await runCli(...args)).toEqual(failure('keys.json is damaged (not JSON)'));
  rmSync(join(state, 'keys.json'));
  expect(await runCli(...args)).toEqual(failure('keys.json is missing'));
});

test.each(['port', 'chainPort'])('dev names the flag for a %s that is taken', async (which) => {
  const here = await place();
  const squatter = createServer().listen(here[which], '127.0.0.1');
  onTestFinished(() => squatter.close());
  await once(squatter, 'listening');
  const { code, output } = await runCli(...here.args);
  expect(output).toContain(`Port ${here[which]} is in use`);
  expect(output).toContain(which === 'port' ? '--port' : '--chain-port');
  expect(code).toBe(1);
});

test.each([
  ['TOKEN_DECIMALS=many', 'TOKEN_DECIMALS is not valid'],
  ['RELAY_KEY=', 'RELAY_KEY is missing'],
  ['NETWORK=mainnet', 'FEE_PAYER_KEY is a local secret'],
])('dev stops at --var %s', async (setting, text) => {
  const { args } = await place();
  expect(await runCli(...args, '--var', setting)).toEqual({ code: 1, output: expect.stringContaining(text) });
});

test.each([
  ['serve', 'Unknown command "serve"'],
  ['dev --prot 1', "Unknown option '--prot'"],
  ['dev --port 80a', '--port must be a whole number from 1 to 65535'],
  ['dev --port 8899', '--port and --chain-port must differ'],
  ['dev --var ADMIN_KEY', '--var must be NAME=VALUE'],
  ['dev --var RATE_LIMIT=off', '--var RATE_LIMIT is not a setting'],
  ['dev --local-webhooks --var NETWORK=mainnet', '--local-webhooks is refused on mainnet'],
  ['mcp', '--url is required'],
  ['doctor --url ftp://127.0.0.1', '--url must be an http or https URL'],
  ['setup --network moon', '--network must be devnet or mainnet'],
  ['setup --network devnet --fee usdc:5', '--fee must be MINT:RAW'],
])('`lastbid %s` is refused with its usage', async (line, text) => {
  const { code, output } = await runCli(...line.split(' '));
  expect(output).toContain(text);
  expect(output).toContain('Usage: lastbid');
  expect(code).toBe(2);
});
