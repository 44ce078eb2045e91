import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { freePort } from '../../../tools/cli/launcher/ports.ts';
import { ok, useSystem } from '../../harness/index.ts';

const system = useSystem();

const demo = (...args: string[]) =>
  promisify(execFile)(process.execPath, ['tools/dev/demo/main.ts', ...args], {
    env: { ...process.env, NO_COLOR: '1' },
  });

test('the demo plays on a running broker, and names the winner that the chain paid', async () => {
  const { stdout } = await demo('--url', system.url, '--round', '3');

  const game = await ok(system.get('/v1/games/1'));
  const { name } = await ok(system.get(`/v1/wallets/${game.lastBidder}`));
  expect(game.payouts.winner.paid).toBe(true);
  expect(stdout).toContain(`Using the broker at ${system.url}`);
  expect(stdout.match(/^ +#\d+ .* bids /gm)).toHaveLength(game.totalBids);
  expect(stdout).toMatch(/\d s left|Time is up/);
  expect(stdout).toContain(`${name} wins`);
  expect(stdout).toContain(game.payouts.winner.tx.slice(0, 12));
});

test('with no broker running, the demo starts one and takes it down again', async () => {
  const { stdout } = await demo('--url', `http://127.0.0.1:${await freePort()}`, '--round', '2');

  expect(stdout).toMatch(/winner +(collector|defender|sniper)-/);
  const [, url] = /Watch it at (\S+?)\/#/.exec(stdout) ?? [];
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  await expect(fetch(`${url}/health`)).rejects.toThrow('fetch failed');
});

test('a wrong flag gets the usage and a failing exit code', async () => {
  await expect(demo('--round', 'soon')).rejects.toMatchObject({
    code: 1,
    stderr: expect.stringContaining('--round must be a whole number'),
  });
});
