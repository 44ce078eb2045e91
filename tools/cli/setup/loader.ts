// The upgradeable loader's instructions and accounts. Its published client is for an older kit than ours.
import {
  AccountRole,
  type Address,
  address,
  fetchEncodedAccount,
  getAddressDecoder,
  type Instruction,
  type TransactionSigner,
} from '@solana/kit';
import { SYSTEM_PROGRAM_ADDRESS } from '@solana-program/system';
import { programDataAddress } from '../../../program/client/addresses.ts';
import type { SolanaRpc } from './send.ts';

export const LOADER = address('BPFLoaderUpgradeab1e11111111111111111111111');
export const BUFFER_HEADER_BYTES = 37;
export const PROGRAM_BYTES = 36;
export const PROGRAM_DATA_HEADER_BYTES = 45;

const RENT = address('SysvarRent111111111111111111111111111111111');
const CLOCK = address('SysvarC1ock11111111111111111111111111111111');

export type LoaderAccounts = {
  authority: TransactionSigner;
  buffer: Address;
  program: Address;
  programData: Address;
};

const readable = (account: Address) => ({ address: account, role: AccountRole.READONLY });
const writable = (account: Address) => ({ address: account, role: AccountRole.WRITABLE });
const signing = (signer: TransactionSigner) => ({
  address: signer.address,
  role: AccountRole.WRITABLE_SIGNER,
  signer,
});

/** The data is little-endian u32 words, the first being the instruction's number. A u64 is two words. */
function instruction(
  words: number[],
  accounts: Instruction['accounts'],
  tail: Uint8Array = new Uint8Array(),
): Instruction {
  const head = Buffer.alloc(4 * words.length);
  for (const [n, word] of words.entries()) head.writeUInt32LE(word, 4 * n);
  return { programAddress: LOADER, accounts, data: Buffer.concat([head, tail]) };
}

export function loaderInstructions({ authority, buffer, program, programData }: LoaderAccounts) {
  const signer = signing(authority);
  const code = [writable(programData), writable(program)];
  const sysvars = [readable(RENT), readable(CLOCK)];
  const system = readable(SYSTEM_PROGRAM_ADDRESS);
  return {
    initializeBuffer: () => instruction([0], [writable(buffer), signer]),
    write: (offset: number, bytes: Uint8Array) =>
      instruction([1, offset, bytes.length, 0], [writable(buffer), signer], bytes),
    deploy: (size: number) =>
      instruction([2, size, 0], [signer, ...code, writable(buffer), ...sysvars, system, signer]),
    upgrade: () => instruction([3], [...code, writable(buffer), signer, ...sysvars, signer]),
    closeBuffer: () => instruction([5], [writable(buffer), signer, signer]),
    extend: (size: number) => instruction([6, size], [...code, system, signer]),
  };
}

export async function fetchDeployedProgram(rpc: SolanaRpc, program: Address) {
  const account = await fetchEncodedAccount(rpc, await programDataAddress(program));
  if (!account.exists || account.programAddress !== LOADER) return undefined;
  const data = Buffer.from(account.data as Uint8Array);
  return {
    slot: data.readBigUInt64LE(4),
    authority: data[12] ? getAddressDecoder().decode(data, 13) : undefined,
    code: data.subarray(PROGRAM_DATA_HEADER_BYTES),
  };
}

/** The account pads a program with zeros, so two programs are compared without theirs. */
export const withoutPadding = (code: Buffer): Buffer =>
  code.subarray(0, code.findLastIndex((byte) => byte !== 0) + 1);
