/** From instructions to a signed transaction, and what it costs. */

import {
  type AddressesByLookupTableAddress,
  appendTransactionMessageInstructions,
  type Blockhash,
  type BlockhashLifetimeConstraint,
  compressTransactionMessageUsingAddressLookupTables,
  createTransactionMessage,
  type Instruction,
  isSignerRole,
  isTransactionMessageWithinSizeLimit,
  pipe,
  setTransactionMessageComputeUnitLimit,
  setTransactionMessageComputeUnitPrice,
  setTransactionMessageConfig,
  setTransactionMessageFeePayerSigner,
  setTransactionMessageLifetimeUsingBlockhash,
  signTransactionMessageWithSigners,
  type Transaction,
  type TransactionSigner,
} from '@solana/kit';
import { randomId, utf8 } from '../../schema/encoding.ts';
import { MEMO_PROGRAM } from '../client/addresses.ts';

export type Draft = {
  feePayer: TransactionSigner;
  instructions: Instruction[];
  computeUnits: number;
  lookupTables?: AddressesByLookupTableAddress;
};

export const LAMPORTS_PER_SIGNATURE = 5000n;
/** The memo that every transaction carries, and the compute-budget instructions. */
const OVERHEAD_UNITS = 12_000;
const MAX_UNITS = 1_400_000;
const NONCE_LENGTH = 11;
/** Headers, counts and the blockhash; with the compute-budget program and its two instructions, or v1's settings. */
const V0_FRAME_BYTES = 40 + 32 + 8 + 12;
const V1_FRAME_BYTES = 42 + 16;
const V0_MAX_BYTES = 1232;
const V1_MAX_BYTES = 4096;
const V1_MAX_SIGNATURES = 12;
const V1_MAX_ADDRESSES = 64;
/** A v1 transaction has no default. This is v0's, which leaves room for a bidder or referrer with a large account. */
const LOADED_DATA_BYTES = 64 * 1024 * 1024;
export const ANY_LIFETIME = { blockhash: '1'.repeat(32) as Blockhash, lastValidBlockHeight: 0n };

export function memo(text: string): Instruction {
  return { programAddress: MEMO_PROGRAM, data: utf8(text) };
}

function unitLimit(computeUnits: number): number {
  return Math.min(computeUnits + OVERHEAD_UNITS, MAX_UNITS);
}

function priorityLamports(computeUnits: number, microLamports: bigint): bigint {
  return (BigInt(unitLimit(computeUnits)) * microLamports + 999_999n) / 1_000_000n;
}

/** Exactly what the fee payer is charged, in either transaction version. */
export function networkFeeLamports(signatures: number, computeUnits: number, microLamports: bigint): bigint {
  return BigInt(signatures) * LAMPORTS_PER_SIGNATURE + priorityLamports(computeUnits, microLamports);
}

/**
 * The draft's instructions come first, so that an error's index is theirs and a cut log loses none of their
 * events. The random memo keeps two equal jobs on one blockhash from being one transaction.
 */
function compose(draft: Draft, version: 0 | 1, lifetime: BlockhashLifetimeConstraint, microLamports: bigint) {
  const instructions = [...draft.instructions, memo(randomId(8).padEnd(NONCE_LENGTH, '0'))];
  const computeUnitLimit = unitLimit(draft.computeUnits);
  if (version === 1) {
    const priorityFeeLamports = priorityLamports(draft.computeUnits, microLamports);
    return pipe(
      createTransactionMessage({ version: 1 }),
      (message) => setTransactionMessageFeePayerSigner(draft.feePayer, message),
      (message) => setTransactionMessageLifetimeUsingBlockhash(lifetime, message),
      (message) => appendTransactionMessageInstructions(instructions, message),
      (message) =>
        setTransactionMessageConfig(
          { computeUnitLimit, priorityFeeLamports, loadedAccountsDataSizeLimit: LOADED_DATA_BYTES },
          message,
        ),
    );
  }
  return pipe(
    createTransactionMessage({ version: 0 }),
    (message) => setTransactionMessageFeePayerSigner(draft.feePayer, message),
    (message) => setTransactionMessageLifetimeUsingBlockhash(lifetime, message),
    (message) => appendTransactionMessageInstructions(instructions, message),
    (message) => setTransactionMessageComputeUnitLimit(computeUnitLimit, message),
    (message) => setTransactionMessageComputeUnitPrice(microLamports, message),
    (message) =>
      draft.lookupTables
        ? compressTransactionMessageUsingAddressLookupTables(message, draft.lookupTables)
        : message,
  );
}

/** The bytes of the draft's transaction in each version. Kit would compile it to say, which costs a millisecond. */
export function sizesOf({ feePayer, instructions: own }: Draft): {
  v0: number;
  v1: number;
  signatures: number;
  addresses: number;
} {
  const instructions = [...own, memo(' '.repeat(NONCE_LENGTH))];
  const metas = instructions.flatMap((instruction) => instruction.accounts ?? []);
  const signers = new Set([
    feePayer.address,
    ...metas.filter(({ role }) => isSignerRole(role)).map(({ address }) => address),
  ]);
  const named = [
    ...metas.map(({ address }) => address),
    ...instructions.map(({ programAddress }) => programAddress),
  ];
  const addresses = new Set([...signers, ...named]).size;
  const dataBytes = instructions.map(({ data }) => data?.length ?? 0);
  const shared =
    64 * signers.size + 32 * addresses + metas.length + dataBytes.reduce((sum, bytes) => sum + bytes, 0);
  return {
    v0: shared + V0_FRAME_BYTES + 3 * instructions.length + dataBytes.filter((bytes) => bytes > 127).length,
    v1: shared + V1_FRAME_BYTES + 4 * instructions.length,
    signatures: signers.size,
    addresses,
  };
}

/** The lowest version up to `newest` that holds the draft, since every signer and cluster takes v0. */
export function versionFor(draft: Draft, newest: number): 0 | 1 | undefined {
  const { v0, v1, signatures, addresses } = sizesOf(draft);
  if (draft.computeUnits + OVERHEAD_UNITS > MAX_UNITS) return undefined;
  if (
    draft.lookupTables
      ? isTransactionMessageWithinSizeLimit(compose(draft, 0, ANY_LIFETIME, 1n))
      : v0 <= V0_MAX_BYTES
  )
    return 0;
  return newest >= 1 && v1 <= V1_MAX_BYTES && signatures <= V1_MAX_SIGNATURES && addresses <= V1_MAX_ADDRESSES
    ? 1
    : undefined;
}

export function signDraft(
  draft: Draft,
  version: 0 | 1,
  lifetime: BlockhashLifetimeConstraint,
  microLamports: bigint,
): Promise<Transaction> {
  return signTransactionMessageWithSigners(compose(draft, version, lifetime, microLamports));
}

/** Instructions that stand or fall together inside a shared transaction. */
export type Part = { instructions: Instruction[]; computeUnits: number };

export function joined(parts: readonly Part[]): Part {
  return {
    instructions: parts.flatMap((part) => part.instructions),
    computeUnits: parts.reduce((sum, part) => sum + part.computeUnits, 0),
  };
}

export function draftOf(feePayer: TransactionSigner, parts: readonly Part[]): Draft {
  return { feePayer, ...joined(parts) };
}

/** The longest run from the front of `items`, and at least one, whose draft fits one transaction. */
export function longestFit<T>(
  items: T[],
  newest: number,
  toDraft: (items: T[]) => Draft,
): { items: T[]; draft: Draft } {
  for (let count = items.length; ; count--) {
    const draft = toDraft(items.slice(0, count));
    if (count <= 1 || versionFor(draft, newest) !== undefined) return { items: items.slice(0, count), draft };
  }
}
