/** Reading and moving an asset: a Token or Token-2022 mint, or SOL, which is written as a null token. */

import { type Address, getAddressDecoder, type TransactionSigner } from '@solana/kit';
import { getTransferSolInstruction } from '@solana-program/system';
import { TOKEN_PROGRAM_ADDRESS } from '@solana-program/token';
import {
  AccountState,
  AuthorityType,
  getCloseAccountInstruction,
  getCreateAssociatedTokenIdempotentInstruction,
  getHarvestWithheldTokensToMintInstruction,
  getSetAuthorityInstruction,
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
export const BASE_ACCOUNT_BYTES = 165;

const BASE_MINT_BYTES = 82;
const MULTISIG_BYTES = 355;
const MINT_TYPE = 1;
const ACCOUNT_TYPE = 2;

/** Fields are read by offset. The stock decoders throw on extensions that they do not know or that are half set up. */
const MINT_AT = { decimals: 44, isInitialized: 45, hasFreezeAuthority: 46 };
const HOLDING_AT = {
  mint: 0,
  owner: 32,
  amount: 64,
  hasDelegate: 72,
  state: 108,
  hasCloser: 129,
  closer: 133,
};
const FEE_CONFIG = { type: 1, bytes: 108, olderAt: 72, newerAt: 90 };
const WITHHELD_FEES = { type: 2, bytes: 8 };
const REQUIRED_MEMO = { type: 8, bytes: 1 };

/** Measured on the compiled token programs, with room for extensions and for the search for an address's bump. */
const UNITS = {
  transferSol: 300,
  transferToken: 8000,
  createAccount: 60_000,
  closeAccount: 12_000,
  setAuthority: 6000,
};

/** What a mint's authorities can do to a game in it. */
export type MintPowers = { canFreeze: boolean; canSetFee: boolean; feeWillRise: boolean };
export type Mint = { token: Token; transferFee: TransferFee | null; powers: MintPowers };
export type Holding = {
  mint: Address;
  owner: Address;
  /** Who may close the account, and so decides where its rent goes. */
  closer: Address;
  amountRaw: bigint;
  withheldRaw: bigint;
  frozen: boolean;
  hasDelegate: boolean;
  needsMemo: boolean;
};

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
    account.data.length !== MULTISIG_BYTES &&
    (account.data.length === baseBytes || account.data[BASE_ACCOUNT_BYTES] === type)
  );
}

function viewOf(data: Uint8Array): DataView {
  return new DataView(data.buffer, data.byteOffset, data.length);
}

/** The value of a Token-2022 extension, if all of it is there. Every other extension is passed over unread. */
function extensionOf(data: Uint8Array, wanted: { type: number; bytes: number }): Uint8Array | undefined {
  const view = viewOf(data);
  for (let at = BASE_ACCOUNT_BYTES + 1; at + 4 <= data.length; ) {
    const type = view.getUint16(at, true);
    if (type === 0) break;
    const value = data.subarray(at + 4, at + 4 + view.getUint16(at + 2, true));
    if (type === wanted.type) return value.length >= wanted.bytes ? value : undefined;
    at += 4 + value.length;
  }
  return undefined;
}

function feeAt(config: Uint8Array, at: number): TransferFee {
  const view = viewOf(config);
  return { bps: view.getUint16(at + 16, true), maxRaw: view.getBigUint64(at + 8, true) };
}

/** The mint in `account`, with the transfer fee that applies in `epoch`. Null for anything else: it never throws. */
export function readMint(mint: Address, account: ChainAccount | null | undefined, epoch = 0n): Mint | null {
  if (!holds(account, BASE_MINT_BYTES, MINT_TYPE) || !account.data[MINT_AT.isInitialized]) return null;
  const { data } = account;
  const token = { mint, tokenProgram: account.owner, decimals: viewOf(data).getUint8(MINT_AT.decimals) };
  const canFreeze = data[MINT_AT.hasFreezeAuthority] !== 0;
  const config = extensionOf(data, FEE_CONFIG);
  if (!config)
    return { powers: { canFreeze, canSetFee: false, feeWillRise: false }, token, transferFee: null };
  const next = feeAt(config, FEE_CONFIG.newerAt);
  const hasBegun = epoch >= viewOf(config).getBigUint64(FEE_CONFIG.newerAt, true);
  const fee = hasBegun ? next : feeAt(config, FEE_CONFIG.olderAt);
  const canSetFee = config.subarray(0, 32).some(Boolean);
  const feeWillRise = next.bps > fee.bps || next.maxRaw > fee.maxRaw;
  return { powers: { canFreeze, canSetFee, feeWillRise }, token, transferFee: fee };
}

/** The token account in `account`. Null for anything else: it never throws. */
export function readHolding(account: ChainAccount | null | undefined): Holding | null {
  if (!holds(account, BASE_ACCOUNT_BYTES, ACCOUNT_TYPE)) return null;
  const { data } = account;
  const state = data[HOLDING_AT.state];
  if (state !== AccountState.Initialized && state !== AccountState.Frozen) return null;
  const addressAt = (at: number): Address => getAddressDecoder().decode(data, at);
  const owner = addressAt(HOLDING_AT.owner);
  const withheld = extensionOf(data, WITHHELD_FEES);
  return {
    mint: addressAt(HOLDING_AT.mint),
    owner,
    closer: data[HOLDING_AT.hasCloser] ? addressAt(HOLDING_AT.closer) : owner,
    amountRaw: viewOf(data).getBigUint64(HOLDING_AT.amount, true),
    withheldRaw: withheld ? viewOf(withheld).getBigUint64(0, true) : 0n,
    frozen: state === AccountState.Frozen,
    hasDelegate: data[HOLDING_AT.hasDelegate] !== 0,
    needsMemo: Boolean(extensionOf(data, REQUIRED_MEMO)?.[0]),
  };
}

/** Null too for an account that `owner` has given away. */
export function holdingOf(owner: Address, account: ChainAccount | null | undefined): Holding | null {
  const holding = readHolding(account);
  return holding?.owner === owner ? holding : null;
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
    (account, index) => (tokens[index] ? holdingOf(owner, account)?.amountRaw : account?.lamports) ?? 0n,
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

/** For a payment to the operator's own wallets, which reads nothing. Anyone else is paid by `payees.ts`. */
export async function transfer(
  token: Token | null,
  from: TransactionSigner,
  to: Address,
  amountRaw: bigint,
): Promise<Part> {
  if (!token) return transferSol(from, to, amountRaw);
  return transferToAccount(token, from, await tokenAccountAddress(to, token), amountRaw);
}

export async function transferToAccount(
  token: Token,
  from: TransactionSigner,
  destination: Address,
  amountRaw: bigint,
): Promise<Part> {
  const instruction = getTransferCheckedInstruction(
    {
      source: await tokenAccountAddress(from.address, token),
      destination,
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

/** Makes `closer` the only one who can close the owner's associated account, which it can do only when that is empty. */
export async function setCloser(token: Token, owner: TransactionSigner, closer: Address): Promise<Part> {
  const owned = await tokenAccountAddress(owner.address, token);
  const instruction = getSetAuthorityInstruction(
    { owned, owner, authorityType: AuthorityType.CloseAccount, newAuthority: closer },
    { programAddress: token.tokenProgram },
  );
  return { instructions: [instruction], computeUnits: UNITS.setAuthority };
}

/** The rent goes to `closer`. Withheld transfer fees would block closing, so they go to the mint first. */
export async function closeTokenAccount(
  token: Token,
  { owner, withheldRaw }: Holding,
  closer: TransactionSigner,
): Promise<Part> {
  const account = await tokenAccountAddress(owner, token);
  const harvest = getHarvestWithheldTokensToMintInstruction({ mint: token.mint, sources: [account] });
  const close = getCloseAccountInstruction(
    { account, destination: closer.address, owner: closer },
    { programAddress: token.tokenProgram },
  );
  return { instructions: withheldRaw > 0n ? [harvest, close] : [close], computeUnits: UNITS.closeAccount };
}
