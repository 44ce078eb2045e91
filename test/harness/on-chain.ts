import {
  type Address,
  generateKeyPairSigner,
  type Instruction,
  type KeyPairSigner,
  type TransactionSigner,
} from '@solana/kit';
import { findAssociatedTokenPda } from '@solana-program/token';
import type { System } from '../../tools/cli/launcher/system.ts';
import { sendAndConfirm } from '../../tools/cli/setup/send.ts';
import { readTokenAccount } from '../../tools/localnet/token-layout.ts';

export type Funds = { lamports?: bigint; houseRaw?: bigint; usdcRaw?: bigint };

/** Acts on the chain past the broker. None of this meets a fault or shows in the call counts. */
export function onChain(system: () => Pick<System, 'chain' | 'config'>) {
  async function tokenAccount(owner: Address, mint = system().config.houseToken.mint): Promise<Address> {
    const tokenProgram = system().chain.account(mint)?.owner;
    if (!tokenProgram) throw new Error(`There is no mint at ${mint}.`);
    return (await findAssociatedTokenPda({ owner, mint, tokenProgram }))[0];
  }

  return {
    tokenAccount,

    /** A new key with 10 SOL, 9,000 house tokens and 1,000 USDC. An amount of 0n leaves out that account. */
    async wallet({
      lamports = 10n ** 10n,
      houseRaw = 9000n * 10n ** 9n,
      usdcRaw = 10n ** 9n,
    }: Funds = {}): Promise<KeyPairSigner> {
      const { chain, config } = system();
      const signer = await generateKeyPairSigner();
      await Promise.all([
        lamports && chain.airdrop(signer.address, lamports),
        houseRaw && chain.mintTo(config.houseToken.mint, signer.address, houseRaw),
        usdcRaw && chain.mintTo(config.usdc.mint, signer.address, usdcRaw),
      ]);
      return signer;
    },

    /** Resolves with the signature once confirmed. */
    send: (instructions: Instruction | readonly Instruction[], payer: TransactionSigner) =>
      sendAndConfirm(system().chain.rpc, payer, [instructions].flat()),

    /** Balances are the newest, confirmed or not, and 0n for an account that is not there. */
    async tokenBalance(owner: Address, mint?: Address): Promise<bigint> {
      return readTokenAccount(system().chain.account(await tokenAccount(owner, mint)))?.amount ?? 0n;
    },
    solBalance: async (address: Address): Promise<bigint> => system().chain.account(address)?.lamports ?? 0n,
  };
}
