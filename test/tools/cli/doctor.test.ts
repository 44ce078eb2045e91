import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { setFenceKey } from '../../../program/client/instructions.ts';
import { checkMigrations } from '../../../tools/cli/doctor/checks.ts';
import { migrationNames } from '../../../tools/cli/launcher/migrations.ts';
import { ROOT } from '../../../tools/cli/package-files.ts';
import { runCli } from '../../harness/cli.ts';
import { ok, useSystem } from '../../harness/index.ts';
import { scratchDirectory } from '../../harness/scratch-directory.ts';

const system = useSystem({ cronMs: 0 });
const doctor = (...args) => runCli('doctor', '--url', system.url, ...args);

function removeForThisTest(address) {
  const account = system.chain.account(address);
  system.chain.setAccount(address, null);
  onTestFinished(() => system.chain.setAccount(address, account));
}

test('a sound broker passes every check', async () => {
  const { code, output } = await doctor();
  expect(output).not.toMatch(/^(FAIL|warn)/m);
  for (const name of ['migrations', 'rpc', 'bids', 'program', 'fee payer', 'faucet stock'])
    expect(output).toMatch(new RegExp(`^ok +${name}`, 'm'));
  expect(code).toBe(0);
});

test('another program, an empty fee payer and a missing token account are each reported', async () => {
  const { feePayer, faucetWallet, relayWallet, usdc } = system.config;
  const other = join(scratchDirectory(), 'other.so');
  writeFileSync(other, 'another program');
  for (const address of [feePayer, faucetWallet, await system.tokenAccount(relayWallet, usdc.mint)])
    removeForThisTest(address);
  const { code, output } = await doctor('--program', other);
  expect(output).toMatch(/^FAIL +program +its hash is/m);
  expect(output).toMatch(/^FAIL +fee payer +only 0 SOL/m);
  expect(output).toMatch(/^warn +faucet +only 0 SOL/m);
  expect(output).toMatch(/^FAIL +fees in .*the relay wallet's token account is missing/m);
  expect(code).toBe(1);
});

test('a failing or lagging RPC is named without its key, and the rest is checked through a sound one', async () => {
  const { url } = system.chain;
  system.chain.addFault({ kind: 'http', status: 500, path: '/down?key=hush' });
  system.chain.addFault({ kind: 'stale', lagMs: 100_000, path: '/slow' });
  const { output } = await doctor(
    '--rpc-url',
    `${url}/down?key=hush`,
    '--rpc-url',
    url,
    '--rpc-url',
    `${url}/slow`,
  );
  expect(output).toMatch(/^FAIL +rpc .*500/m);
  expect(output).toMatch(/^warn +rpc .*slots behind/m);
  expect(output).toMatch(/^ok +program /m);
  expect(output).not.toContain('hush');
});

test('a database that is ahead of this release or behind it is reported', async () => {
  await system.db.query("INSERT INTO d1_migrations (name) VALUES ('9999_future.sql')");
  onTestFinished(() => system.db.query("DELETE FROM d1_migrations WHERE name = '9999_future.sql'"));
  expect((await doctor()).output).toMatch(/^warn +migrations +9999_future.sql is unknown/m);
  const previous = migrationNames().at(-2);
  expect(() => checkMigrations({ version: '', migration: previous })).toThrow('wrangler d1 migrations apply');
});

test('a missing setting and a broker that is down are reported', async () => {
  await system.restartWorker({ RECEIPT_KEY: undefined });
  onTestFinished(() => system.restartWorker({}));
  expect((await doctor()).output).toMatch(/^FAIL +health .*RECEIPT_KEY is missing/m);
  await system.killWorker();
  expect(await doctor()).toEqual({ code: 1, output: expect.stringContaining('cannot reach') });
});

test('a fence key that is not the fee payer is reported', async () => {
  const { programId, signers, feePayer, devWallet } = system.config;
  const name = async (fenceKey) =>
    system.send(await setFenceKey({ programId, authority: signers.authority, fenceKey }), signers.authority);
  await name(devWallet);
  onTestFinished(() => name(feePayer));
  expect(await ok(system.get('/health'))).toMatchObject({ program: 'other_fence_key' });
  expect((await doctor()).output).toMatch(/^warn +bids +.*fence key is not the fee payer.*lastbid setup/m);
});

describe('on the first release of the program', () => {
  const programFile = join(ROOT, 'test/release/0.1.0/lastbid.so');
  const older = useSystem({ cronMs: 0, programFile });

  test('/health and doctor say that it is older, and how to upgrade', async () => {
    expect(await ok(older.get('/health'))).toMatchObject({
      ok: true,
      program: 'older',
      warning: expect.stringContaining('setup --upgrade'),
    });
    const { code, output } = await runCli('doctor', '--url', older.url, '--program', programFile);
    expect(output).toMatch(/^warn +bids +The program is older.*one at a time/m);
    expect(code).toBe(0);
  });
});
