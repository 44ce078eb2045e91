import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Address } from '@solana/kit';
import { LOCAL_SECRET_PREFIX } from '../../../schema/settings.ts';
import type { Chain } from '../../localnet/controls.ts';
import { USDC_MINT } from '../../localnet/treasury.ts';
import { type Deployment, setUp } from '../setup/deployment.ts';
import { loadKeys, type Signers, signersOf } from '../setup/keys.ts';
import { publicSettings, secretSettings } from '../setup/settings.ts';

export type LocalConfig = Deployment & {
  usdc: Deployment['houseToken'];
  /** `authority` upgrades the program, sets its config and mints house tokens. */
  signers: Signers;
  adminKey: string;
  /** What the Worker was first started with. */
  vars: Record<string, string>;
};

const SOL = 10n ** 9n;

/** Brings the local chain to where a broker can run on it, by the same steps as `lastbid setup`. */
export async function deployLocally(
  chain: Chain,
  stateDir: string,
  programFile?: string,
): Promise<LocalConfig> {
  const keysFile = join(stateDir, 'keys.json');
  if (!existsSync(keysFile) && existsSync(join(stateDir, 'worker'))) {
    throw new Error(
      `${keysFile} is missing, and the databases beside it need it. Delete ${stateDir} to start afresh.`,
    );
  }
  const keys = await loadKeys(keysFile);
  const signers = await signersOf(keys);
  const deployment = await setUp({
    rpc: chain.rpc,
    signers,
    network: 'devnet',
    minRoundSec: 2,
    upgrade: true,
    programFile,
    otherFees: new Map([[USDC_MINT, 1000n]]),
    feePayerLamports: 10_000n * SOL,
    faucetLamports: 1_000_000n * SOL,
  });
  chain.finalize();
  const vars = {
    NETWORK: deployment.network,
    ...publicSettings(deployment, keys),
    ...secretSettings(keys, LOCAL_SECRET_PREFIX),
    // Unmarked, because people type it.
    ADMIN_KEY: keys.adminKey,
    RPC_URLS: chain.url,
    LOCAL_CHAIN_URL: chain.url,
    DRIP_LAMPORTS: String(SOL),
  };
  const usdc = { mint: USDC_MINT, tokenProgram: chain.account(USDC_MINT)?.owner as Address, decimals: 6 };
  return { ...deployment, usdc, signers, adminKey: keys.adminKey, vars };
}
