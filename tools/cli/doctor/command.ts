import { isAddress } from '@solana/kit';
import { z } from 'zod';
import { isLoopbackHost } from '../../../schema/settings.ts';
import { parseFlags, pathFlag, UsageError, urlFlag } from '../flags.ts';
import { PROGRAM_FILE } from '../package-files.ts';
import { connectRpc } from '../setup/rpc.ts';
import type { SolanaRpc } from '../setup/send.ts';
import { type BrokerConfig, fetchConfig, fetchHealth } from './broker.ts';
import * as checks from './checks.ts';

export const usage = `lastbid doctor --url URL [options]

Checks a running broker and its accounts on the chain. It sends no transaction and needs no key.
The exit status is 1 if a check fails.

  --url URL       the broker
  --rpc-url URL   an RPC to check and to read the chain through; may be repeated. A local broker needs none.
  --program FILE  compare the deployed program with this .so in place of the one that ships`;

function print(verdict: 'ok' | 'warn' | 'FAIL', name: string, text: string): void {
  console.log(`${verdict.padEnd(6)}${name.padEnd(18)} ${text}`);
  if (verdict === 'FAIL') process.exitCode = 1;
}

/** Prints a failure and gives undefined, so that the other checks still run. */
async function attempt<Value>(name: string, run: () => Value | Promise<Value>): Promise<Value | undefined> {
  try {
    return await run();
  } catch (error) {
    print('FAIL', name, error instanceof Error ? error.message : String(error));
    return undefined;
  }
}

async function check(name: string, run: () => checks.Finding | Promise<checks.Finding>): Promise<boolean> {
  const finding = await attempt(name, run);
  if (typeof finding === 'string') print('ok', name, finding);
  else if (finding) print('warn', name, finding.warning);
  return finding !== undefined;
}

async function checkChain(rpc: SolanaRpc, config: BrokerConfig, programFile: string): Promise<void> {
  await check('program', () => checks.checkProgram(rpc, config, programFile));
  await check('program config', () => checks.checkProgramConfig(rpc, config));
  await check('dev wallet', () => checks.checkDevWallet(rpc, config));
  await check('house token', () => checks.checkHouseToken(rpc, config));
  await check('fee payer', () => checks.checkSol(rpc, config.feePayer, { isVital: true }));
  await check('faucet', () => checks.checkSol(rpc, config.faucetWallet));
  await check('faucet stock', () => checks.checkFaucetStock(rpc, config));
  for (const mint of new Set([config.tokenMint, ...Object.keys(config.fees)])) {
    if (isAddress(mint))
      await check(`fees in ${mint.slice(0, 8)}`, () => checks.checkPayees(rpc, config, mint));
  }
}

const isLocal = (url: string) => isLoopbackHost(URL.parse(url)?.hostname ?? '');

export async function run(args: string[]): Promise<void> {
  const flags = parseFlags(args, {
    url: urlFlag,
    'rpc-url': z.array(urlFlag).optional(),
    program: pathFlag.default(PROGRAM_FILE),
  });
  const health = await attempt('health', () => fetchHealth(flags.url));
  if (health) {
    await check('version', () => checks.checkVersion(health));
    await check('migrations', () => checks.checkMigrations(health));
    await check('bids', () => checks.checkBatches(health));
  }
  const config = await attempt('config', () => fetchConfig(flags.url));
  if (!config) return;

  const { localChainUrl } = config;
  const urls =
    flags['rpc-url'] ??
    (localChainUrl && isLocal(flags.url) && isLocal(localChainUrl) ? [localChainUrl] : []);
  if (urls.length === 0)
    throw new UsageError('--rpc-url is required: a broker keeps its own RPC URLs secret.');
  let first: SolanaRpc | undefined;
  for (const url of urls) {
    const rpc = connectRpc(url, 1);
    if (await check(`rpc ${new URL(url).host}`, () => checks.checkRpc(rpc, config, first))) first ??= rpc;
  }
  if (first) await checkChain(first, config, flags.program);
}
