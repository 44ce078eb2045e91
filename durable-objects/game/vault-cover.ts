/** After a rise in rent, a SOL vault cannot make its last payouts until the broker has added the difference. */
import type { TransactionSigner } from '@solana/kit';
import { getTransferSolInstructionDataDecoder } from '@solana-program/system';
import { transferSol } from '../../program/chain/tokens.ts';
import type { Part } from '../../program/chain/transactions.ts';
import type { Game } from '../../program/client/state.ts';
import { coverVaultRent } from '../../program/client/vault-rent.ts';
import { Refusal } from '../../schema/errors.ts';
import { optional } from '../core/optional.ts';
import { sponsor } from '../money/sponsoring.ts';
import type { GameContext } from './context.ts';

/** A stand-in as large as the cover, for sizing a transaction. */
export function roomForCover({ token, vault }: Game, payer: TransactionSigner): Part[] {
  return token ? [] : [transferSol(payer, vault, 0n)];
}

/**
 * The transfer that has to share a transaction with payouts of `payoutRaw`, if one does. It is a loan, since the dev
 * wallet gets it when the game closes. It is at most the rise in one small account's rent, so only a budget that
 * answers, and is spent, holds it back.
 */
export async function vaultCover(
  { broker, loans, store: { game } }: GameContext,
  name: string,
  payoutRaw: bigint,
): Promise<Part[]> {
  const { feePayer } = await broker.keys();
  const cover = await coverVaultRent(broker.chain, { game, payer: feePayer, payoutRaw });
  if (!cover?.data) return [];
  const lamports = getTransferSolInstructionDataDecoder().decode(cover.data).amount;
  const loan = { budget: 'loans', id: `vault:${game.gameId}:${name}`, lamports } as const;
  loans.add(loan);
  const asking = sponsor(broker, loan).catch((error: unknown) => {
    if (error instanceof Refusal && error.failure.reason === 'sponsor_limit') return 'spent';
    throw error;
  });
  return (await optional('budget', asking)) === 'spent' ? [] : [transferSol(feePayer, game.vault, lamports)];
}
