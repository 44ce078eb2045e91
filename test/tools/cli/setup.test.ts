import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { decodeConfig } from '../../../program/client/accounts.ts';
import { configAddress, tokenAccountAddress } from '../../../program/client/addresses.ts';
import { parseSettings } from '../../../schema/settings.ts';
import { PROGRAM_FILE } from '../../../tools/cli/package-files.ts';
import { setUp } from '../../../tools/cli/setup/deployment.ts';
import { loadKeys, signersOf } from '../../../tools/cli/setup/keys.ts';
import { fetchDeployedProgram, withoutPadding } from '../../../tools/cli/setup/loader.ts';
import { connectRpc } from '../../../tools/cli/setup/rpc.ts';
import { readTokenAccount } from '../../../tools/localnet/token-layout.ts';
import { USDC_MINT } from '../../../tools/localnet/treasury.ts';
import { runCli } from '../../harness/cli.ts';
import { scratchDirectory } from '../../harness/scratch-directory.ts';
import { seedOr } from '../../harness/seed.ts';
import { freshChain, newAddress } from '../localnet/chain-client.ts';

const code = readFileSync(PROGRAM_FILE);
const isDeployed = async (chain, programId, expected) =>
  withoutPadding((await fetchDeployedProgram(chain.rpc, programId)).code).equals(withoutPadding(expected));

async function operator() {
  const { chain } = await freshChain();
  const dir = scratchDirectory();
  return {
    chain,
    dir,
    setup: (...args) => runCli('setup', '--network', 'devnet', '--rpc-url', chain.url, '--dir', dir, ...args),
    read: (name) => JSON.parse(readFileSync(join(dir, `${name}.json`), 'utf8')),
  };
}

test("setup writes private files with settings that the Worker accepts, and none of the operator's keys", async () => {
  const { chain, dir, setup, read } = await operator();
  chain.addFault({ kind: 'http', status: 429, retryAfterSec: 0, probability: 0.05, seed: seedOr(1) });
  chain.addFault({ kind: 'drop', after: 5, times: 1 });
  const { code: exitCode, output } = await setup('--fee', `${USDC_MINT}:1000`, '--priority-fee', '10000');
  expect(output).toContain('wrangler deploy --env devnet');
  expect(exitCode).toBe(0);

  for (const name of ['keys', 'settings', 'choices'])
    expect(statSync(join(dir, `${name}.json`)).mode & 0o777).toBe(0o600);
  const settings = parseSettings({ NETWORK: 'devnet', ...read('settings') });
  expect(settings.OWN_WALLET_FEES.get(USDC_MINT)).toBe(1000n);
  expect(await isDeployed(chain, settings.PROGRAM_ID, code)).toBe(true);
  const { secretKeys } = read('keys');
  for (const role of ['authority', 'dev', 'mint', 'program'])
    expect(Object.values(read('settings'))).not.toContain(secretKeys[role]);
  for (const secret of Object.values(secretKeys)) expect(output).not.toContain(secret);
});

test('a second run sends nothing, and keeps earlier choices and added settings', async () => {
  const { chain, dir, setup, read } = await operator();
  const devWallet = await newAddress();
  await setup('--dev-wallet', devWallet, '--mint', USDC_MINT, '--min-round-sec', '5');
  const first = { ...read('settings'), DRIP_LAMPORTS: '5' };
  expect(first).toMatchObject({
    DEV_WALLET: devWallet,
    TOKEN_MINT: USDC_MINT,
    TOKEN_DECIMALS: '6',
    TOKEN_PROGRAM: 'token',
  });
  writeFileSync(join(dir, 'settings.json'), JSON.stringify(first));

  chain.resetCallCounts();
  expect((await setup()).code).toBe(0);
  expect(chain.callCounts().sendTransaction).toBeUndefined();
  expect(read('settings')).toEqual(first);

  await setup('--rotate-master-secret');
  expect(read('settings').MASTER_SECRETS.split(',')).toEqual([
    expect.stringMatching(/^2:/),
    first.MASTER_SECRETS,
  ]);
  writeFileSync(join(dir, 'settings.json'), JSON.stringify({ ...first, MASTER_SECRETS: '3:added-by-hand' }));
  expect((await setup()).output).toContain('has a master secret that keys.json lacks');
  rmSync(join(dir, 'keys.json'));
  expect((await setup()).output).toContain('keys.json is missing');
});

test.each([false, true])(
  'setup finishes though every step fails once (after taking effect: %s)',
  async (processed) => {
    const { chain, dir } = await operator();
    const signers = await signersOf(await loadKeys(join(dir, 'keys.json')));
    const failed = new Set();
    const options = {
      rpc: connectRpc(chain.url),
      signers,
      network: 'devnet',
      minRoundSec: 60,
      feePayerLamports: 7_000_000n,
      faucetLamports: 8_000_000n,
      otherFees: new Map([[USDC_MINT, 1000n]]),
      onStep(step) {
        if (failed.has(step)) return;
        failed.add(step);
        const after = step.startsWith('Uploading') ? 20 : 0;
        chain.addFault({
          kind: 'error',
          method: 'sendTransaction',
          code: -32603,
          message: 'broken',
          processed,
          after,
          times: 1,
        });
      },
    };
    let deployment = null;
    let failures = 0;
    while (!deployment && failures < 20) deployment = await setUp(options).catch(() => void failures++);

    expect(failures).toBe(failed.size);
    expect(failures).toBeGreaterThanOrEqual(9);
    const { programId, houseToken, faucetWallet, feePayer, devWallet } = deployment;
    expect(await isDeployed(chain, programId, code)).toBe(true);
    expect(decodeConfig(chain.account(await configAddress(programId)).data)).toMatchObject({
      devWallet,
      minRoundSec: 60,
    });
    expect(readTokenAccount(chain.account(await tokenAccountAddress(faucetWallet, houseToken))).amount).toBe(
      10n ** 18n,
    );
    expect(chain.account(feePayer).lamports).toBe(7_000_000n);
    expect(chain.account(signers.buffer.address)).toBeNull();
    // The upload went on from where it broke.
    expect(chain.callCounts().sendTransaction).toBeLessThan(code.length / 950 + 25);
  },
);

test('a different, larger program replaces the deployed one only with --upgrade', async () => {
  const { chain, dir, setup, read } = await operator();
  await setup();
  const larger = Buffer.concat([code, Buffer.alloc(64, 1)]);
  const file = join(dir, 'larger.so');
  writeFileSync(file, larger);
  expect(await setup('--program', file)).toMatchObject({
    code: 1,
    output: expect.stringContaining('Pass --upgrade'),
  });
  expect(await setup('--program', file, '--upgrade')).toMatchObject({ code: 0 });
  expect(await isDeployed(chain, read('settings').PROGRAM_ID, larger)).toBe(true);
});

test('setup spends nothing on a wrong network or mint, and says whom to fund when airdrops fail', async () => {
  const { chain, setup, read } = await operator();
  expect((await setup('--network', 'mainnet')).output).toContain('The RPC is on devnet, not on mainnet');
  expect((await setup('--mint', await newAddress())).output).toContain('is not a token mint');
  chain.addFault({ kind: 'error', method: 'requestAirdrop', code: -32603, message: 'faucet is dry' });
  const { output } = await setup();
  expect(output).toMatch(
    new RegExp(`Send at least [\\d.]+ SOL to ${(await signersOf(read('keys'))).authority.address}`),
  );
  expect(chain.callCounts().sendTransaction).toBeUndefined();
  expect((await setup('--network', 'mainnet')).output).toContain('is for devnet');
});
