import { type Address, fetchEncodedAccount } from '@solana/kit';
import { configAddress, programDataAddress } from '../../../program/client/addresses.ts';
import { RESERVED_ADDRESSES } from '../../../program/client/reserved.ts';
import type { SolanaRpc } from './send.ts';

/** Accounts of these owners hold a program, a sysvar, a mint or tokens, and cannot act as a wallet. */
const NO_WALLETS = /^(BPFLoader|LoaderV4|NativeLoader|Sysvar|Token)/;
const MULTISIG_BYTES = 355;

async function whatItIs(rpc: SolanaRpc, programId: Address, wallet: Address): Promise<string | undefined> {
  if (RESERVED_ADDRESSES.includes(wallet)) return 'a sysvar or a program';
  const own = [programId, await configAddress(programId), await programDataAddress(programId)];
  const account = await fetchEncodedAccount(rpc, wallet);
  if (own.includes(wallet) || (account.exists && account.programAddress === programId))
    return "one of the program's own accounts";
  if (!account.exists) return undefined;
  if (account.executable) return 'a program';
  const owner = account.programAddress;
  // A token multisig can own token accounts, and sign for them.
  const isMultisig = owner.startsWith('Token') && account.data.length === MULTISIG_BYTES;
  const isNoWallet = RESERVED_ADDRESSES.includes(owner) && NO_WALLETS.test(owner) && !isMultisig;
  return isNoWallet ? `an account of the program ${owner}` : undefined;
}

/** Throws if shares sent to `wallet` could not arrive, or could never be spent. */
export async function requirePayableDevWallet(
  rpc: SolanaRpc,
  programId: Address,
  wallet: Address,
): Promise<void> {
  const kind = await whatItIs(rpc, programId, wallet);
  if (kind)
    throw new Error(
      `${wallet} cannot be the dev wallet: it is ${kind}. Give \`lastbid setup\` another --dev-wallet.`,
    );
}
