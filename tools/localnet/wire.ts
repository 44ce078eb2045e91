import {
  type Address,
  getCompiledTransactionMessageDecoder,
  getCompiledTransactionMessageEncoder,
  type ReadonlyUint8Array,
} from '@solana/kit';
import { toBase58 } from './base58.ts';
import { invalidParams } from './rpc-error.ts';

export type WireInstruction = {
  programIdIndex: number;
  accounts: readonly number[];
  data: ReadonlyUint8Array;
};

export type V1Config = {
  priorityFee: bigint | null;
  computeUnitLimit: number | null;
  loadedAccountsDataSizeLimit: number | null;
  heapSize: number | null;
};

/** One shape for legacy, v0 and v1 messages. */
export type Message = {
  version: 'legacy' | 0 | 1;
  header: {
    numRequiredSignatures: number;
    numReadonlySignedAccounts: number;
    numReadonlyUnsignedAccounts: number;
  };
  accountKeys: readonly Address[];
  recentBlockhash: string;
  instructions: WireInstruction[];
  lookups: { accountKey: Address; writableIndexes: readonly number[]; readonlyIndexes: readonly number[] }[];
  config?: V1Config;
};

export type WireTransaction = { bytes: Buffer; signature: string; signatures: Buffer[]; message: Message };

export const V1_PREFIX = 0x81;
const decoder = getCompiledTransactionMessageDecoder();
const encoder = getCompiledTransactionMessageEncoder();

const undecodable = (why: string) =>
  invalidParams(`failed to deserialize solana_transaction::versioned::VersionedTransaction: ${why}`);

function readV1Config(mask: number, values: readonly { value: number | bigint }[]): V1Config {
  if (mask > 0b11111 || (mask & 1) !== ((mask >> 1) & 1)) throw new Error('invalid config mask');
  const rest = values.map(({ value }) => value);
  const take = (bit: number) => (mask & bit ? Number(rest.shift()) : null);
  return {
    priorityFee: mask & 1 ? BigInt(rest.shift() ?? 0) : null,
    computeUnitLimit: take(4),
    loadedAccountsDataSizeLimit: take(8),
    heapSize: take(16),
  };
}

function readMessage(bytes: Buffer): Message {
  const compiled = decoder.decode(bytes);
  const common = {
    header: {
      numRequiredSignatures: compiled.header.numSignerAccounts,
      numReadonlySignedAccounts: compiled.header.numReadonlySignerAccounts,
      numReadonlyUnsignedAccounts: compiled.header.numReadonlyNonSignerAccounts,
    },
    accountKeys: compiled.staticAccounts,
    recentBlockhash: compiled.lifetimeToken,
  };
  // Kit forgives cut-off, padded and over-long encodings. LiteSVM aborts the whole process on them.
  if (!bytes.equals(encoder.encode(compiled) as Uint8Array)) throw new Error('not a canonical encoding');
  if (compiled.version === 1) {
    const instructions = compiled.instructionHeaders.map((header, index) => {
      const payload = compiled.instructionPayloads[index];
      if (payload?.instructionData.length !== header.numInstructionDataBytes) throw new Error('wrong length');
      return {
        programIdIndex: header.programAccountIndex,
        accounts: payload.instructionAccountIndices,
        data: payload.instructionData,
      };
    });
    const config = readV1Config(compiled.configMask, compiled.configValues);
    return { version: 1, ...common, instructions, lookups: [], config };
  }
  const instructions = compiled.instructions.map((instruction) => ({
    programIdIndex: instruction.programAddressIndex,
    accounts: instruction.accountIndices ?? [],
    data: instruction.data ?? new Uint8Array(),
  }));
  const lookups = (compiled.version === 0 ? (compiled.addressTableLookups ?? []) : []).map((lookup) => ({
    accountKey: lookup.lookupTableAddress,
    writableIndexes: lookup.writableIndexes,
    readonlyIndexes: lookup.readonlyIndexes,
  }));
  return { version: compiled.version, ...common, instructions, lookups };
}

export function decodeMessage(bytes: Buffer): Message {
  try {
    return readMessage(bytes);
  } catch (error) {
    throw undecodable(error instanceof Error ? error.message : String(error));
  }
}

function isSane({ header, accountKeys, instructions, lookups, version }: Message): boolean {
  const loaded = lookups.map((lookup) => lookup.writableIndexes.length + lookup.readonlyIndexes.length);
  const total = loaded.reduce((sum, count) => sum + count, accountKeys.length);
  return (
    header.numReadonlySignedAccounts < header.numRequiredSignatures &&
    header.numRequiredSignatures + header.numReadonlyUnsignedAccounts <= accountKeys.length &&
    !loaded.includes(0) &&
    total <= 256 &&
    (version !== 1 || (header.numRequiredSignatures <= 12 && total <= 64 && instructions.length <= 64)) &&
    instructions.every(
      ({ programIdIndex, accounts }) =>
        programIdIndex > 0 && programIdIndex < accountKeys.length && accounts.every((index) => index < total),
    )
  );
}

export function decodeTransaction(bytes: Buffer): WireTransaction {
  // A v1 transaction puts its signatures last; the older ones put them first, after their count.
  const isV1 = bytes[0] === V1_PREFIX;
  const count = bytes[isV1 ? 1 : 0] ?? 0;
  const start = isV1 ? bytes.length - 64 * count : 1;
  if (bytes.length <= 1 + 64 * count) throw undecodable('unexpected end of input');
  const message = decodeMessage(isV1 ? bytes.subarray(0, start) : bytes.subarray(1 + 64 * count));
  if (isV1 !== (message.version === 1)) throw undecodable('invalid message version');
  if (count !== message.header.numRequiredSignatures || !isSane(message)) {
    throw invalidParams('invalid transaction: Transaction failed to sanitize accounts offsets correctly');
  }
  const signatures = Array.from({ length: count }, (_, n) =>
    bytes.subarray(start + 64 * n, start + 64 * n + 64),
  );
  return { bytes, signature: toBase58(bytes.subarray(start, start + 64)), signatures, message };
}
