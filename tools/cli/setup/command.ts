import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { type Address, isAddress } from '@solana/kit';
import { z } from 'zod';
import { addressFlag, integerFlag, parseFlags, pathFlag, UsageError, urlFlag } from '../flags.ts';
import { mergeChoices } from './choices.ts';
import { type Deployment, setUp } from './deployment.ts';
import { requirePayableDevWallet } from './dev-wallet.ts';
import { type Keys, loadKeys, rotateMasterSecret, signersOf } from './keys.ts';
import { checkNetwork } from './network.ts';
import { readPrivateJson, writePrivateJson } from './private-file.ts';
import { connectRpc } from './rpc.ts';
import { publicSettings, secretSettings } from './settings.ts';
import { fetchToken } from './tokens.ts';

export const usage = `lastbid setup --network devnet|mainnet --rpc-url URL [options]

Makes a broker's keys, deploys the program, and creates its config, house token and token accounts.
Run it again to finish after a failure; it remembers the options marked *.

  --network NAME          devnet or mainnet; a private validator counts as devnet
  --rpc-url URL         * the broker's RPC; may be repeated, and setup uses the first
  --dir DIR               where keys and settings are kept (~/.config/lastbid/NETWORK)
  --mint ADDRESS        * the house token (a new Token-2022 mint)
  --dev-wallet ADDRESS  * who receives fees and the dev share (a new key)
  --min-round-sec N     * the shortest round a game may have (60)
  --fee MINT:RAW        * accept own-wallet bids in this mint, for this fee; may be repeated
  --fee-payer-sol N       bring the fee payer up to this balance (0.5)
  --faucet-sol N          bring the faucet up to this balance (0.5)
  --priority-fee N        micro-lamports per compute unit (10000 on mainnet, else 0)
  --program FILE          deploy this .so in place of the one that ships
  --upgrade               replace a deployed program that differs
  --rotate-master-secret  put a new master secret in front of the old ones`;

const solFlag = z
  .string()
  .regex(/^\d{1,6}(\.\d{1,9})?$/, 'must be an amount of SOL, such as 0.5')
  .transform((text) => BigInt(Math.round(Number(text) * 1e9)))
  .default(500_000_000n);

const feeFlag = z
  .string()
  .refine(
    (text) => /^\w+:[1-9]\d{0,18}$/.test(text) && isAddress(text.replace(/:.*/, '')),
    'must be MINT:RAW',
  )
  .transform((text) => text.split(':') as [Address, string]);

const FLAGS = {
  network: z.enum(['devnet', 'mainnet'], 'must be devnet or mainnet'),
  'rpc-url': z.array(urlFlag).optional(),
  dir: pathFlag.optional(),
  mint: addressFlag.optional(),
  'dev-wallet': addressFlag.optional(),
  'min-round-sec': integerFlag(1, 30 * 86_400).optional(),
  fee: z.array(feeFlag).optional(),
  'fee-payer-sol': solFlag,
  'faucet-sol': solFlag,
  'priority-fee': integerFlag(0, 1e9).optional(),
  program: pathFlag.optional(),
  upgrade: z.boolean().default(false),
  'rotate-master-secret': z.boolean().default(false),
};

/** The operator's own additions to settings.json are kept. Nothing there that seals wallets may be lost. */
async function readEarlierSettings(path: string, keys: Keys): Promise<Record<string, string>> {
  if (!existsSync(path)) return {};
  const settings = await readPrivateJson(path, z.record(z.string(), z.string()));
  if (settings.MASTER_SECRETS?.split(',').some((secret) => !keys.masterSecrets.includes(secret.trim()))) {
    throw new Error(`${path} has a master secret that keys.json lacks. Make the two agree first.`);
  }
  return settings;
}

function nextSteps(
  { network, programId, houseToken, devWallet, feePayer, faucetWallet }: Deployment,
  dir: string,
) {
  return `
The chain is ready.

  Program      ${programId}
  House token  ${houseToken.mint}
  Dev wallet   ${devWallet}
  Fee payer    ${feePayer}
  Faucet       ${faucetWallet}

Back up ${join(dir, 'keys.json')} now: without it, agents' wallets cannot be opened.
Then, in a checkout of lastbid:

  npx wrangler d1 create lastbid-${network}    # the first time only
  npx wrangler d1 migrations apply DB --remote --env ${network}
  npx wrangler deploy --env ${network} --secrets-file "${join(dir, 'settings.json')}"
  lastbid doctor --url BROKER_URL --rpc-url RPC_URL`;
}

export async function run(args: string[]): Promise<void> {
  const flags = parseFlags(args, FLAGS);
  const { network } = flags;
  const dir = resolve(flags.dir ?? join(homedir(), '.config', 'lastbid', network));
  const file = (name: string) => join(dir, `${name}.json`);
  if (existsSync(join(dir, 'chain.sqlite'))) {
    throw new Error(
      `${dir} belongs to a local chain, whose keys are not for a public network. Choose another --dir.`,
    );
  }
  if (!existsSync(file('keys')) && existsSync(file('settings'))) {
    throw new Error(
      `${file('keys')} is missing. Restore it from a backup: new keys would make a new broker.`,
    );
  }
  const choices = await mergeChoices(file('choices'), network, {
    rpcUrls: flags['rpc-url'],
    mint: flags.mint,
    devWallet: flags['dev-wallet'],
    minRoundSec: flags['min-round-sec'],
    fees: flags.fee,
  });
  const [rpcUrl] = choices.rpcUrls;
  if (!rpcUrl) throw new UsageError('--rpc-url is required.');

  // Only choices that the chain bears out are remembered.
  const rpc = connectRpc(rpcUrl);
  await checkNetwork(rpc, network);
  if (choices.mint) await fetchToken(rpc, choices.mint);
  for (const [mint] of choices.fees) await fetchToken(rpc, mint);
  let keys = await loadKeys(file('keys'));
  const signers = await signersOf(keys);
  if (choices.devWallet) await requirePayableDevWallet(rpc, signers.program.address, choices.devWallet);
  await writePrivateJson(file('choices'), choices);

  const earlierSettings = await readEarlierSettings(file('settings'), keys);
  const deployment = await setUp({
    ...choices,
    rpc,
    signers,
    otherFees: new Map(choices.fees.map(([mint, feeRaw]) => [mint, BigInt(feeRaw)])),
    feePayerLamports: flags['fee-payer-sol'],
    faucetLamports: flags['faucet-sol'],
    priorityMicroLamports: BigInt(flags['priority-fee'] ?? (network === 'mainnet' ? 10_000 : 0)),
    programFile: flags.program,
    upgrade: flags.upgrade,
    onStep: console.log,
  });
  if (flags['rotate-master-secret']) keys = await rotateMasterSecret(file('keys'), keys);

  await writePrivateJson(file('settings'), {
    ...earlierSettings,
    ...publicSettings(deployment, keys),
    ...secretSettings(keys),
    RPC_URLS: choices.rpcUrls.join(','),
  });
  if (choices.mint)
    console.log(`The faucet drips from its own stock: send house tokens to ${deployment.faucetWallet}.`);
  console.log(nextSteps(deployment, dir));
}
