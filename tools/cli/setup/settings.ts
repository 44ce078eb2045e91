import { TOKEN_PROGRAM_ADDRESS } from '@solana-program/token';
import type { Deployment } from './deployment.ts';
import type { Keys } from './keys.ts';

/** All but NETWORK, which each environment of wrangler.toml fixes. */
export function publicSettings(deployment: Deployment, keys: Keys): Record<string, string> {
  const { houseToken, fees } = deployment;
  return {
    AUDIENCE: keys.audience,
    PROGRAM_ID: deployment.programId,
    TOKEN_MINT: houseToken.mint,
    TOKEN_DECIMALS: String(houseToken.decimals),
    TOKEN_PROGRAM: houseToken.tokenProgram === TOKEN_PROGRAM_ADDRESS ? 'token' : 'token-2022',
    DEV_WALLET: deployment.devWallet,
    OWN_WALLET_FEES: [...fees].map(([mint, feeRaw]) => `${mint}:${feeRaw}`).join(','),
  };
}

export function secretSettings(
  { secretKeys, masterSecrets, adminKey }: Keys,
  prefix = '',
): Record<string, string> {
  return {
    MASTER_SECRETS: prefix + masterSecrets,
    FEE_PAYER_KEY: prefix + secretKeys.feePayer,
    RELAY_KEY: prefix + secretKeys.relay,
    FAUCET_KEY: prefix + secretKeys.faucet,
    RECEIPT_KEY: prefix + secretKeys.receipt,
    ADMIN_KEY: prefix + adminKey,
  };
}
