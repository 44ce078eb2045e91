import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { configAddress, gameAddress, vaultAddress } from '../../../program/client/addresses.ts';
import { requirePayableDevWallet } from '../../../tools/cli/setup/dev-wallet.ts';
import { loadKeys, signersOf } from '../../../tools/cli/setup/keys.ts';
import { connectRpc } from '../../../tools/cli/setup/rpc.ts';
import { runCli } from '../../harness/cli.ts';
import { newGame } from '../../harness/games.ts';
import { useSystem } from '../../harness/index.ts';
import { scratchDirectory } from '../../harness/scratch-directory.ts';
import { freshChain, newAddress } from '../localnet/chain-client.ts';

const CLOCK = 'SysvarC1ock11111111111111111111111111111111';
const system = useSystem({ cronMs: 0 });

test('setup refuses a dev wallet that could never be paid, before it sends or remembers anything', async () => {
  const { chain } = await freshChain();
  const dir = scratchDirectory();
  const { program } = await signersOf(await loadKeys(join(dir, 'keys.json')));
  const setup = ['setup', '--network', 'devnet', '--rpc-url', chain.url, '--dir', dir];
  for (const wallet of [CLOCK, await configAddress(program.address)]) {
    const { code, output } = await runCli(...setup, '--dev-wallet', wallet);
    expect(output).toContain(`${wallet} cannot be the dev wallet`);
    expect(code).toBe(1);
  }
  expect(chain.callCounts().sendTransaction).toBeUndefined();
  expect(existsSync(join(dir, 'choices.json'))).toBe(false);
});

test('a game, a vault, a mint or any program is no dev wallet, and an address with no account is one', async () => {
  const { programId, usdc, devWallet } = system.config;
  const rpc = connectRpc(system.chain.url);
  const game = await gameAddress(programId, await newGame(await system.register()));
  for (const wallet of [game, await vaultAddress(programId, game), usdc.mint])
    await expect(requirePayableDevWallet(rpc, programId, wallet)).rejects.toThrow('cannot be the dev wallet');
  await expect(requirePayableDevWallet(rpc, await newAddress(), programId)).rejects.toThrow(
    'it is a program',
  );
  for (const wallet of [devWallet, await newAddress()]) await requirePayableDevWallet(rpc, programId, wallet);
});

test('doctor fails a dev wallet that could never be paid', async () => {
  await system.restartWorker({ DEV_WALLET: CLOCK });
  onTestFinished(() => system.restartWorker({}));
  expect((await runCli('doctor', '--url', system.url)).output).toMatch(/^FAIL +dev wallet .*a sysvar/m);
});
