/** A Token-2022 mint that takes a fee from every transfer, and can freeze accounts. */
import { createNoopSigner, generateKeyPairSigner } from '@solana/kit';
import { getCreateAccountInstruction } from '@solana-program/system';
import {
  getInitializeMint2Instruction,
  getInitializeTransferFeeConfigInstruction,
  TOKEN_2022_PROGRAM_ADDRESS,
} from '@solana-program/token-2022';
import { beforeTransferFee } from '../../../program/chain/tokens.ts';
import { effectiveMin } from '../../../program/client/rules.ts';
import type { Game, Token } from '../../../program/client/state.ts';
import type { Chain } from '../../localnet/controls.ts';
import { TREASURY } from '../../localnet/treasury.ts';

export const FEE_MINT_BPS = 150;
/** No transfer is large enough to reach the most that the mint takes. */
const FEE = { bps: FEE_MINT_BPS, maxRaw: 10n ** 18n };
const MINT_BYTES = 278n;
const DECIMALS = 6;

export async function createFeeMint(chain: Chain): Promise<Token> {
  const newAccount = await generateKeyPairSigner();
  const mint = newAccount.address;
  await chain.impersonate([
    getCreateAccountInstruction({
      payer: createNoopSigner(TREASURY),
      newAccount,
      space: MINT_BYTES,
      lamports: await chain.rpc.getMinimumBalanceForRentExemption(MINT_BYTES).send(),
      programAddress: TOKEN_2022_PROGRAM_ADDRESS,
    }),
    getInitializeTransferFeeConfigInstruction({
      mint,
      transferFeeConfigAuthority: TREASURY,
      withdrawWithheldAuthority: TREASURY,
      transferFeeBasisPoints: FEE.bps,
      maximumFee: FEE.maxRaw,
    }),
    getInitializeMint2Instruction({
      mint,
      decimals: DECIMALS,
      mintAuthority: TREASURY,
      freezeAuthority: TREASURY,
    }),
  ]);
  return { mint, tokenProgram: TOKEN_2022_PROGRAM_ADDRESS, decimals: DECIMALS };
}

/** The least that the next bid must send. */
export function leastBidRaw(game: Game, feeToken: Token): bigint {
  return beforeTransferFee(effectiveMin(game), game.token?.mint === feeToken.mint ? FEE : null);
}
