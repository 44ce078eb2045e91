/** Reads what a transaction did from a node's record of it, without its log. */
import {
  type Address,
  getBase58Encoder,
  getCompiledTransactionMessageDecoder,
  getTransactionDecoder,
  type ReadonlyUint8Array,
} from '@solana/kit';
import { fromBase64 } from '../../schema/encoding.ts';
import type { Call, Trace } from '../client/moves.ts';

type InnerInstruction = {
  programIdIndex: number;
  accounts: readonly number[];
  data: string;
  stackHeight?: number | null;
};
type TokenBalance = { accountIndex: number; uiTokenAmount: { amount: string } };

/** The parts of `getTransaction`'s `meta` that are read here. */
type Meta = {
  loadedAddresses?: { writable: readonly Address[]; readonly: readonly Address[] } | null;
  innerInstructions?: readonly { index: number; instructions: readonly InnerInstruction[] }[] | null;
  preBalances?: readonly bigint[];
  postBalances?: readonly bigint[];
  preTokenBalances?: readonly TokenBalance[] | null;
  postTokenBalances?: readonly TokenBalance[] | null;
};

/** Decoding base 58 takes quadratic time, and a stranger's call may carry 10 KB. None that a game needs is this long. */
const MAX_INNER_CHARS = 1000;

function innerData(text: string): ReadonlyUint8Array {
  return text.length > MAX_INNER_CHARS ? new Uint8Array() : getBase58Encoder().encode(text);
}

type Compiled = { program: number; accounts: readonly number[]; data: ReadonlyUint8Array };

function decodeMessage(wire: string): { addresses: readonly Address[]; instructions: Compiled[] } {
  const { messageBytes } = getTransactionDecoder().decode(fromBase64(wire));
  const message = getCompiledTransactionMessageDecoder().decode(messageBytes);
  const instructions =
    message.version === 1
      ? message.instructionHeaders.map(({ programAccountIndex }, index) => ({
          program: programAccountIndex,
          accounts: message.instructionPayloads[index]?.instructionAccountIndices ?? [],
          data: message.instructionPayloads[index]?.instructionData ?? new Uint8Array(),
        }))
      : message.instructions.map(({ programAddressIndex, accountIndices, data }) => ({
          program: programAddressIndex,
          accounts: accountIndices ?? [],
          data: data ?? new Uint8Array(),
        }));
  return { addresses: message.staticAccounts, instructions };
}

/** Without `meta` it has only the transaction's own instructions, and no balances. */
export function traceOf(wire: string, meta: Meta = {}, blockTime: bigint | null = null): Trace {
  const message = decodeMessage(wire);
  const loaded = meta.loadedAddresses;
  const addresses = [...message.addresses, ...(loaded?.writable ?? []), ...(loaded?.readonly ?? [])];
  const addressAt = (index: number): Address => {
    const address = addresses[Number(index)];
    if (!address) throw new Error('A transaction names an account that the node did not list');
    return address;
  };
  const callOf = ({ program, accounts, data }: Compiled, depth: number): Call => ({
    program: addressAt(program),
    accounts: accounts.map(addressAt),
    data,
    depth,
  });
  const innerCall = ({ programIdIndex: program, accounts, data, stackHeight }: InnerInstruction): Call =>
    callOf({ program, accounts, data: innerData(data) }, Number(stackHeight ?? 2));
  const tokensAt = (balances: Meta['preTokenBalances'], index: number): bigint =>
    BigInt(balances?.find(({ accountIndex }) => Number(accountIndex) === index)?.uiTokenAmount.amount ?? 0);
  const { innerInstructions, preBalances, postBalances, preTokenBalances, postTokenBalances } = meta;
  return {
    timeSec: blockTime === null ? null : Number(blockTime),
    calls: message.instructions.flatMap((instruction, index) => [
      callOf(instruction, 1),
      ...(innerInstructions?.find((inner) => Number(inner.index) === index)?.instructions.map(innerCall) ??
        []),
    ]),
    balances: new Map(
      addresses.map((address, index) => [
        address,
        {
          before: { lamports: preBalances?.[index] ?? 0n, tokensRaw: tokensAt(preTokenBalances, index) },
          after: { lamports: postBalances?.[index] ?? 0n, tokensRaw: tokensAt(postTokenBalances, index) },
        },
      ]),
    ),
  };
}
