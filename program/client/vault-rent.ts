import type { Address, Instruction, TransactionSigner } from '@solana/kit';
import { getTransferSolInstruction } from '@solana-program/system';
import type { Game } from './state.ts';

const SOL_VAULT_BYTES = 8;

type Reader = {
  account(address: Address): Promise<{ lamports: bigint } | null | undefined>;
  rent(bytes: number): Promise<bigint>;
};

/**
 * The transfer that lets a SOL vault pay out `payoutRaw` after rent has risen, or null if it needs none.
 * The runtime lets no payout take the vault under today's minimum, and the program has nothing of its own to
 * add. What is sent is stray, so it goes to the dev wallet when the game closes.
 */
export async function coverVaultRent(
  chain: Reader,
  { game, payer, payoutRaw }: { game: Game; payer: TransactionSigner; payoutRaw: bigint },
): Promise<Instruction | null> {
  if (game.token || payoutRaw === 0n) return null;
  const [vault, rent] = await Promise.all([chain.account(game.vault), chain.rent(SOL_VAULT_BYTES)]);
  if (!vault) return null;
  const left = vault.lamports - payoutRaw;
  // A vault always covers what it owes, so another sender has made some of these payouts already.
  if (left < 0n || left >= rent) return null;
  return getTransferSolInstruction({ source: payer, destination: game.vault, amount: rent - left });
}
