import type { Address } from '@solana/kit';
import type { Account } from './bank.ts';
import { addressAt } from './base58.ts';

export const TOKEN_PROGRAMS: Record<string, string> = {
  TokenkegQfeZyiNwAJbNbGKPFXCWuBvf9Ss623VQ5DA: 'spl-token',
  TokenzQdBNbLqP5VEhdkAS6EPFLC1PHnBqCXEpPxuEb: 'spl-token-2022',
};

type Stored = Pick<Account, 'owner' | 'data'>;

const MINT_SIZE = 82;
const ACCOUNT_SIZE = 165;
const MULTISIG_SIZE = 355;

// Read in place, not with the token client's decoders: this runs for every account of every transaction.
function dataOf(account: Stored | null, baseSize: number, extendedType: number): Buffer | undefined {
  if (!account || !(account.owner in TOKEN_PROGRAMS)) return undefined;
  const { data } = account;
  const fits =
    data.length === baseSize || (data.length !== MULTISIG_SIZE && data[ACCOUNT_SIZE] === extendedType);
  return fits ? data : undefined;
}

const optionalAddress = (data: Buffer, offset: number): Address | null =>
  data[offset] ? addressAt(data, offset + 4) : null;

export function readTokenAccount(account: Stored | null) {
  const data = dataOf(account, ACCOUNT_SIZE, 2);
  if (!data?.[108]) return undefined;
  return {
    mint: addressAt(data, 0),
    owner: addressAt(data, 32),
    amount: data.readBigUInt64LE(64),
    state: data[108] === 2 ? 'frozen' : 'initialized',
    isNative: data[109] === 1,
  };
}

export function readMint(account: Stored | null) {
  const data = dataOf(account, MINT_SIZE, 1);
  if (!data?.[45]) return undefined;
  return {
    mintAuthority: optionalAddress(data, 0),
    supply: data.readBigUInt64LE(36),
    decimals: data.readUInt8(44),
    freezeAuthority: optionalAddress(data, 46),
  };
}

export function uiTokenAmount(amount: bigint, decimals: number) {
  const digits = String(amount).padStart(decimals + 1, '0');
  const whole = digits.slice(0, digits.length - decimals);
  const fraction = digits.slice(digits.length - decimals).replace(/0+$/, '');
  const uiAmountString = fraction ? `${whole}.${fraction}` : whole;
  return { amount: String(amount), decimals, uiAmount: Number(uiAmountString), uiAmountString };
}
