import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { type Address, fetchEncodedAccount } from '@solana/kit';
import { decodeConfig } from '../../../program/client/accounts.ts';
import { configAddress, tokenAccountAddress } from '../../../program/client/addresses.ts';
import type { Token } from '../../../program/client/state.ts';
import { VERSION } from '../../../schema/settings.ts';
import { readTokenAccount } from '../../localnet/token-layout.ts';
import { migrationNames } from '../launcher/migrations.ts';
import { requirePayableDevWallet } from '../setup/dev-wallet.ts';
import { fetchDeployedProgram, withoutPadding } from '../setup/loader.ts';
import { checkNetwork } from '../setup/network.ts';
import { formatSol } from '../setup/operator.ts';
import type { SolanaRpc } from '../setup/send.ts';
import { fetchToken } from '../setup/tokens.ts';
import type { BrokerConfig, Health } from './broker.ts';

/** A check returns what it found, or a warning. It throws to fail. */
export type Finding = string | { warning: string };

/** Enough for about a thousand transactions, and for ten. */
const LOW_LAMPORTS = 50_000_000n;
const EMPTY_LAMPORTS = 1_000_000n;
const MAX_LAG_SLOTS = 150n;

export function checkVersion({ version }: Health): Finding {
  return version === VERSION
    ? version
    : { warning: `the broker is ${version}, and this command is ${VERSION}` };
}

export function checkMigrations({ migration }: Health): Finding {
  const known = migrationNames();
  if (migration && migration === known.at(-1)) return migration;
  if (migration && !known.includes(migration)) return { warning: `${migration} is unknown to this release` };
  throw new Error(`at ${migration ?? 'none'}, not ${known.at(-1)}: run \`wrangler d1 migrations apply\``);
}

export function checkBatches({ program, warning }: Health): Finding {
  if (program === 'current') return 'the program takes batches from the fee payer';
  return { warning: warning ?? 'this broker is too old to send batches' };
}

/** `reference` is another RPC that this one should keep up with. */
export async function checkRpc(
  rpc: SolanaRpc,
  config: BrokerConfig,
  reference?: SolanaRpc,
): Promise<Finding> {
  await checkNetwork(rpc, config.network);
  const startedAt = performance.now();
  const slot = await rpc.getSlot().send();
  const latencyMs = Math.round(performance.now() - startedAt);
  const gap = ((await reference?.getSlot().send()) ?? slot) - slot;
  if (gap > MAX_LAG_SLOTS) return { warning: `${gap} slots behind the first RPC` };
  if (-gap > MAX_LAG_SLOTS) return { warning: `the first RPC is ${-gap} slots behind this one` };
  return `slot ${slot}, ${latencyMs} ms`;
}

const hashOf = (code: Buffer) => createHash('sha256').update(withoutPadding(code)).digest('hex');

export async function checkProgram(
  rpc: SolanaRpc,
  { programId }: BrokerConfig,
  file: string,
): Promise<Finding> {
  const deployed = await fetchDeployedProgram(rpc, programId);
  if (!deployed) throw new Error(`nothing is deployed at ${programId}`);
  const [actual, expected] = [hashOf(deployed.code), hashOf(await readFile(file))];
  if (actual !== expected) throw new Error(`its hash is ${actual}, and that of ${file} is ${expected}`);
  return `sha256 ${actual}, ${deployed.authority ? `upgradeable by ${deployed.authority}` : 'not upgradeable'}`;
}

export async function checkProgramConfig(
  rpc: SolanaRpc,
  { programId, devWallet }: BrokerConfig,
): Promise<Finding> {
  const account = await fetchEncodedAccount(rpc, await configAddress(programId));
  if (!account.exists || account.programAddress !== programId)
    throw new Error('missing: run `lastbid setup`');
  const config = decodeConfig(account.data);
  if (config.devWallet !== devWallet) {
    throw new Error(`the program pays ${config.devWallet}, and DEV_WALLET is ${devWallet}`);
  }
  return `${config.gameCount} games, rounds of at least ${config.minRoundSec} s`;
}

export async function checkDevWallet(
  rpc: SolanaRpc,
  { programId, devWallet }: BrokerConfig,
): Promise<Finding> {
  await requirePayableDevWallet(rpc, programId, devWallet);
  return devWallet;
}

export async function checkHouseToken(
  rpc: SolanaRpc,
  { tokenMint, tokenDecimals }: BrokerConfig,
): Promise<Finding> {
  const { decimals } = await fetchToken(rpc, tokenMint);
  if (decimals !== tokenDecimals)
    throw new Error(`it has ${decimals} decimals, and TOKEN_DECIMALS is ${tokenDecimals}`);
  return tokenMint;
}

export async function checkSol(rpc: SolanaRpc, wallet: Address, { isVital = false } = {}): Promise<Finding> {
  const { value } = await rpc.getBalance(wallet).send();
  const found = `${formatSol(value)} in ${wallet}`;
  if (isVital && value < EMPTY_LAMPORTS) throw new Error(`only ${found}: nothing can be sent`);
  return value < LOW_LAMPORTS ? { warning: `only ${found}` } : found;
}

async function fetchTokenAccount(rpc: SolanaRpc, owner: Address, token: Token) {
  const account = await fetchEncodedAccount(rpc, await tokenAccountAddress(owner, token));
  if (!account.exists) return undefined;
  return readTokenAccount({ owner: account.programAddress, data: Buffer.from(account.data as Uint8Array) });
}

export async function checkFaucetStock(
  rpc: SolanaRpc,
  { faucetWallet, tokenMint }: BrokerConfig,
): Promise<Finding> {
  const token = await fetchToken(rpc, tokenMint);
  const tokens =
    ((await fetchTokenAccount(rpc, faucetWallet, token))?.amount ?? 0n) / 10n ** BigInt(token.decimals);
  return tokens > 0n ? `${tokens} house tokens` : { warning: 'none: only drips through Jupiter can work' };
}

/** An x402 payment cannot create its recipient's token account. */
export async function checkPayees(rpc: SolanaRpc, config: BrokerConfig, mint: Address): Promise<Finding> {
  const token = await fetchToken(rpc, mint);
  for (const [name, owner] of [
    ['dev', config.devWallet],
    ['relay', config.relayWallet],
  ] as const) {
    const state = (await fetchTokenAccount(rpc, owner, token))?.state ?? 'missing';
    if (state !== 'initialized') throw new Error(`the ${name} wallet's token account is ${state}`);
  }
  return 'the dev and relay wallets can be paid';
}
