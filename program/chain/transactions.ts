/** From instructions to a signed transaction, and what it costs. */
import {
  type Address,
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

export type Draft = {
  feePayer: TransactionSigner;
  instructions: Instruction[];
  computeUnits: number;
  lookupTables?: AddressesByLookupTableAddress;
};

export const LAMPORTS_PER_SIGNATURE = 5000n;
const MEMO_PROGRAM = 'MemoSq4gqABAXKb96qnH8TysNcWxMyWCqXgDLGmfcHr' as Address;
/** The memo that every transaction carries, and the compute-budget instructions. */
const OVERHEAD_UNITS = 12_000;
const MAX_UNITS = 1_400_000;
const V1_MAX_SIGNATURES = 12;
const V1_MAX_ADDRESSES = 64;
/** A v1 transaction has no default. This covers both token programs and ours several times over. */
const LOADED_DATA_BYTES = 8 * 1024 * 1024;
const ANY_LIFETIME = { blockhash: '1'.repeat(32) as Blockhash, lastValidBlockHeight: 0n };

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

function withinV1Counts({ feePayer, instructions }: Draft): boolean {
  const metas = instructions.flatMap((instruction) => instruction.accounts ?? []);
  const signers = new Set([
    feePayer.address,
    ...metas.filter(({ role }) => isSignerRole(role)).map(({ address }) => address),
  ]);
  const programs = instructions.map(({ programAddress }) => programAddress);
  const addresses = new Set([...signers, ...metas.map(({ address }) => address), ...programs, MEMO_PROGRAM]);
  return signers.size <= V1_MAX_SIGNATURES && addresses.size <= V1_MAX_ADDRESSES;
}

/**
 * The draft's instructions come first, so that an error's index is theirs and a cut log loses none of their
 * events. The random memo keeps two equal jobs on one blockhash from being one transaction.
 */
function compose(draft: Draft, version: 0 | 1, lifetime: BlockhashLifetimeConstraint, microLamports: bigint) {
  const instructions = [...draft.instructions, memo(randomId(8).padEnd(11, '0'))];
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

/** The lowest version up to `newest` that holds the draft, since every signer and cluster takes v0. */
export function versionFor(draft: Draft, newest: number): 0 | 1 | undefined {
  if (draft.computeUnits + OVERHEAD_UNITS > MAX_UNITS && !draft.lookupTables) return undefined;
  const fits = (version: 0 | 1): boolean =>
    isTransactionMessageWithinSizeLimit(compose(draft, version, ANY_LIFETIME, 1n));
  if (fits(0)) return 0;
  return newest >= 1 && withinV1Counts(draft) && fits(1) ? 1 : undefined;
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

export function draftOf(feePayer: TransactionSigner, parts: readonly Part[]): Draft {
  return {
    feePayer,
    instructions: parts.flatMap((part) => part.instructions),
    computeUnits: parts.reduce((sum, part) => sum + part.computeUnits, 0),
  };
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
