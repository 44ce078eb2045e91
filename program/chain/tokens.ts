/** Reading and moving an asset: a Token or Token-2022 mint, or SOL, which is written as a null token. */

import { type Address, type TransactionSigner, unwrapOption } from '@solana/kit';
import { getTransferSolInstruction, SYSTEM_PROGRAM_ADDRESS } from '@solana-program/system';
import { TOKEN_PROGRAM_ADDRESS } from '@solana-program/token';
import {
  AccountState,
  getCloseAccountInstruction,
  getCreateAssociatedTokenIdempotentInstruction,
  getHarvestWithheldTokensToMintInstruction,
  getMintDecoder,
  getTokenDecoder,
  getTransferCheckedInstruction,
  TOKEN_2022_PROGRAM_ADDRESS,
} from '@solana-program/token-2022';
import { tokenAccountAddress } from '../client/addresses.ts';
import type { Token, TransferFee } from '../client/state.ts';
import type { Chain, ChainAccount } from './chain.ts';
import type { Part } from './transactions.ts';

export const SOL = 'sol';
export const SOL_DECIMALS = 9;
/** An associated token account with every extension that an accepted mint gives it. */
export const TOKEN_ACCOUNT_BYTES = 182;

const BASE_MINT_BYTES = 82;
const BASE_ACCOUNT_BYTES = 165;
const MINT_TYPE = 1;
const ACCOUNT_TYPE = 2;

/** Measured on the compiled token programs, with room for extensions and for the search for an address's bump. */
const UNITS = { transferSol: 300, transferToken: 8000, createAccount: 60_000, closeAccount: 12_000 };

/** What a mint's authorities can do to a game in it. */
export type MintPowers = { canFreeze: boolean; canSetFee: boolean; feeWillRise: boolean };
export type Mint = { token: Token; transferFee: TransferFee | null; powers: MintPowers };
export type Holding = { amountRaw: bigint; frozen: boolean; withheldRaw: bigint };

export function assetName(token: Token | null): string {
  return token?.mint ?? SOL;
}

export function isTokenProgram(address: Address): boolean {
  return address === TOKEN_PROGRAM_ADDRESS || address === TOKEN_2022_PROGRAM_ADDRESS;
}

function holds(
  account: ChainAccount | null | undefined,
  baseBytes: number,
  type: number,
): account is ChainAccount {
  return (
    !!account &&
    isTokenProgram(account.owner) &&
    (account.data.length === baseBytes || account.data[BASE_ACCOUNT_BYTES] === type)
  );
}

/** The mint in `account`, with the transfer fee that applies in `epoch`. */
export function readMint(mint: Address, account: ChainAccount | null | undefined, epoch = 0n): Mint | null {
  if (!holds(account, BASE_MINT_BYTES, MINT_TYPE)) return null;
  const { decimals, extensions, freezeAuthority } = getMintDecoder().decode(account.data);
  const config = unwrapOption(extensions)?.find((extension) => extension.__kind === 'TransferFeeConfig');
  const fee =
    config && (epoch >= config.newerTransferFee.epoch ? config.newerTransferFee : config.olderTransferFee);
  const next = config?.newerTransferFee;
  const feeWillRise =
    !!fee &&
    !!next &&
    (next.transferFeeBasisPoints > fee.transferFeeBasisPoints || next.maximumFee > fee.maximumFee);
  return {
    powers: {
      canFreeze: unwrapOption(freezeAuthority) !== null,
      canSetFee: !!config && config.transferFeeConfigAuthority !== SYSTEM_PROGRAM_ADDRESS,
      feeWillRise,
    },
    token: { mint, tokenProgram: account.owner, decimals },
    transferFee: fee ? { bps: fee.transferFeeBasisPoints, maxRaw: fee.maximumFee } : null,
  };
}

export function readHolding(account: ChainAccount | null | undefined): Holding | null {
  if (!holds(account, BASE_ACCOUNT_BYTES, ACCOUNT_TYPE)) return null;
  const { amount, state, extensions } = getTokenDecoder().decode(account.data);
  const fees = unwrapOption(extensions)?.find((extension) => extension.__kind === 'TransferFeeAmount');
  return {
    amountRaw: amount,
    frozen: state === AccountState.Frozen,
    withheldRaw: fees?.withheldAmount ?? 0n,
  };
}

export async function balancesOf(
  chain: Chain,
  owner: Address,
  tokens: readonly (Token | null)[],
): Promise<bigint[]> {
  const addresses = await Promise.all(
    tokens.map((token) => (token ? tokenAccountAddress(owner, token) : owner)),
  );
  const accounts = await chain.accounts(addresses);
  return accounts.map(
    (account, index) => (tokens[index] ? readHolding(account)?.amountRaw : account?.lamports) ?? 0n,
  );
}

/** What arrives when `sentRaw` is sent. Token-2022 rounds its fee up. */
export function afterTransferFee(sentRaw: bigint, fee: TransferFee | null): bigint {
  if (!fee) return sentRaw;
  const feeRaw = (sentRaw * BigInt(fee.bps) + 9999n) / 10_000n;
  return sentRaw - (feeRaw < fee.maxRaw ? feeRaw : fee.maxRaw);
}

/** The least that must be sent for `receivedRaw` to arrive. */
export function beforeTransferFee(receivedRaw: bigint, fee: TransferFee | null): bigint {
  if (!fee) return receivedRaw;
  const capped = receivedRaw + fee.maxRaw;
  if (fee.bps === 10_000) return capped;
  const keptBps = BigInt(10_000 - fee.bps);
  const proportional = (receivedRaw * 10_000n + keptBps - 1n) / keptBps;
  return proportional < capped ? proportional : capped;
}

export async function transfer(
  token: Token | null,
  from: TransactionSigner,
  to: Address,
  amountRaw: bigint,
): Promise<Part> {
  if (!token) return transferSol(from, to, amountRaw);
  const instruction = getTransferCheckedInstruction(
    {
      source: await tokenAccountAddress(from.address, token),
      destination: await tokenAccountAddress(to, token),
      mint: token.mint,
      authority: from,
      amount: amountRaw,
      decimals: token.decimals,
    },
    { programAddress: token.tokenProgram },
  );
  return { instructions: [instruction], computeUnits: UNITS.transferToken };
}

export function transferSol(from: TransactionSigner, to: Address, lamports: bigint): Part {
  const instruction = getTransferSolInstruction({ source: from, destination: to, amount: lamports });
  return { instructions: [instruction], computeUnits: UNITS.transferSol };
}

/** Does nothing if the account exists. */
export async function createTokenAccount(
  token: Token,
  owner: Address,
  payer: TransactionSigner,
): Promise<Part> {
  const ata = await tokenAccountAddress(owner, token);
  const instruction = getCreateAssociatedTokenIdempotentInstruction({
    payer,
    ata,
    owner,
    mint: token.mint,
    tokenProgram: token.tokenProgram,
  });
  return { instructions: [instruction], computeUnits: UNITS.createAccount };
}

/** Withheld transfer fees would block closing, so they go to the mint first. */
export async function closeTokenAccount(
  token: Token,
  owner: TransactionSigner,
  withheldRaw: bigint,
): Promise<Part> {
  const account = await tokenAccountAddress(owner.address, token);
  const harvest = getHarvestWithheldTokensToMintInstruction({ mint: token.mint, sources: [account] });
  const close = getCloseAccountInstruction(
    { account, destination: owner.address, owner },
    { programAddress: token.tokenProgram },
  );
  return { instructions: withheldRaw > 0n ? [harvest, close] : [close], computeUnits: UNITS.closeAccount };
}
