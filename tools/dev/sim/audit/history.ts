/** The chain's record of a run, read through its RPC. */
import type { Address, Signature } from '@solana/kit';
import {
  CREATE_ACCOUNT_DISCRIMINATOR,
  getTransferSolInstructionDataDecoder,
  SYSTEM_PROGRAM_ADDRESS,
  TRANSFER_SOL_DISCRIMINATOR,
} from '@solana-program/system';
import { parseFence } from '../../../../program/client/batch.ts';
import { type GameEvent, parseEvents } from '../../../../program/client/events.ts';
import {
  PLACE_BATCH_DISCRIMINATOR,
  PLACE_BID_DISCRIMINATOR,
} from '../../../../program/client/generated/instructions/index.ts';
import type { SolanaRpc } from '../../../cli/setup/send.ts';
import { fromBase58, toBase58 } from '../../../localnet/base58.ts';
import { unitPriceOf } from '../../../localnet/fees.ts';
import { decodeTransaction, type Message, type WireInstruction } from '../../../localnet/wire.ts';
import { type Asset, SOL } from '../journal.ts';

/** Amounts by owner and asset. */
export class Amounts extends Map<string, bigint> {
  of(owner: string, asset: Asset): bigint {
    return this.get(`${owner} ${asset}`) ?? 0n;
  }

  add(owner: string, asset: Asset, amountRaw: bigint): void {
    if (amountRaw !== 0n) this.set(`${owner} ${asset}`, this.of(owner, asset) + amountRaw);
  }
}

export type Transaction = {
  signature: string;
  slot: bigint;
  failed: boolean;
  signers: Address[];
  /** In the order of `signers`. */
  signatures: string[];
  feeLamports: bigint;
  microLamports: bigint;
  events: GameEvent[];
  /** The referrer of each bid that landed. A doubling game's events leave it out. */
  referrers: (Address | undefined)[];
  /** How many bids of its batch the program passed over. */
  skipped: number;
  isBatch: boolean;
  gains: Amounts;
  /** The mint of each token account in it, by the account's owner. */
  mints: Map<string, Address>;
  /** The SOL transfers that its programs made, with each bid's repayment among them. */
  transfers: { from?: Address; to?: Address; lamports: bigint }[];
  /** The token accounts that it opened, and who put up the rent of each. */
  opened: { address?: Address; owner: string; mint: Address; payer?: Address; lamports: bigint }[];
};

const PAGE = 1000;
const REFERRER_POSITION = 7;
const BATCH_ACCOUNTS = { shared: 7, perBid: 9, referrer: 3 };

const isCallOf = (
  programId: Address,
  discriminator: number,
  { accountKeys }: Message,
  call: WireInstruction,
) => accountKeys[call.programIdIndex] === programId && call.data[0] === discriminator;

/** The referrer of each bid that the message carries, alone or in a batch, whether or not the bid lands. */
export function referrersIn(programId: Address, message: Message): (Address | undefined)[] {
  const { shared, perBid, referrer } = BATCH_ACCOUNTS;
  return message.instructions.flatMap((call) => {
    const accounts = call.accounts.map((index) => message.accountKeys[index]);
    if (isCallOf(programId, PLACE_BID_DISCRIMINATOR, message, call)) return [accounts[REFERRER_POSITION]];
    if (!isCallOf(programId, PLACE_BATCH_DISCRIMINATOR, message, call)) return [];
    return accounts.slice(shared).filter((_, index) => index % perBid === referrer);
  });
}

export async function readTransaction(
  rpc: SolanaRpc,
  programId: Address,
  signature: Signature,
): Promise<Transaction> {
  const found = await rpc
    .getTransaction(signature, { encoding: 'base64', maxSupportedTransactionVersion: 1 })
    .send();
  if (!found?.meta) throw new Error(`The chain lists ${signature} but does not have it.`);
  const { meta, slot } = found;
  const { message, signatures } = decodeTransaction(Buffer.from(found.transaction[0], 'base64'));
  const { accountKeys, header } = message;

  const gains = new Amounts();
  const mints = new Map<string, Address>();
  for (const [index, address] of accountKeys.entries())
    gains.add(address, SOL, (meta.postBalances[index] ?? 0n) - (meta.preBalances[index] ?? 0n));
  for (const [sign, balances] of [
    [-1n, meta.preTokenBalances],
    [1n, meta.postTokenBalances],
  ] as const) {
    for (const { owner = '', mint, uiTokenAmount } of balances ?? []) {
      gains.add(owner, mint, sign * BigInt(uiTokenAmount.amount));
      mints.set(owner, mint);
    }
  }
  const systemCalls = (meta.innerInstructions ?? [])
    .flatMap((inner) => inner.instructions)
    .filter(({ programIdIndex }) => accountKeys[programIdIndex] === SYSTEM_PROGRAM_ADDRESS)
    .map(({ accounts, data }) => ({ accounts, data: fromBase58(data) }));
  const transfers = systemCalls
    .filter(({ data }) => data[0] === TRANSFER_SOL_DISCRIMINATOR)
    .map(({ accounts, data }) => {
      const [from, to] = accounts.map((index) => accountKeys[index]);
      return { from, to, lamports: getTransferSolInstructionDataDecoder().decode(data).amount };
    });
  const existed = new Set(meta.preTokenBalances?.map(({ accountIndex }) => accountIndex));
  const opened = (meta.postTokenBalances ?? [])
    .filter(({ accountIndex }) => !existed.has(accountIndex))
    .map(({ accountIndex, owner = '', mint }) => {
      const creation = systemCalls.find(
        ({ accounts, data }) => data[0] === CREATE_ACCOUNT_DISCRIMINATOR && accounts[1] === accountIndex,
      );
      // An account that is not an associated one is funded by a plain transfer, from whoever pays the fee.
      const payer = accountKeys[creation?.accounts[0] ?? 0];
      return {
        address: accountKeys[accountIndex],
        owner,
        mint,
        payer,
        lamports: meta.postBalances[accountIndex] ?? 0n,
      };
    });
  const fates = parseFence(programId, meta.logMessages ?? [])?.fates;
  const carried = referrersIn(programId, message);
  const failed = meta.err !== null;
  return {
    signature,
    slot,
    failed,
    signers: accountKeys.slice(0, header.numRequiredSignatures),
    signatures: signatures.map(toBase58),
    feeLamports: meta.fee,
    microLamports: unitPriceOf(message),
    events: failed ? [] : parseEvents(programId, meta.logMessages ?? []),
    referrers: failed ? [] : carried.filter((_, place) => !fates || fates[place]?.landed),
    skipped: fates?.filter(({ landed }) => !landed).length ?? 0,
    isBatch: message.instructions.some((call) =>
      isCallOf(programId, PLACE_BATCH_DISCRIMINATOR, message, call),
    ),
    gains,
    mints,
    transfers: failed ? [] : transfers,
    opened,
  };
}

/** The signatures of the transactions after `afterSlot` that name `address`. */
export async function* signaturesOf(
  rpc: SolanaRpc,
  address: Address,
  afterSlot: bigint,
): AsyncGenerator<Signature> {
  for (let before: Signature | undefined; ; ) {
    const page = await rpc.getSignaturesForAddress(address, { before, limit: PAGE }).send();
    const fresh = page.filter(({ slot }) => slot > afterSlot);
    yield* fresh.map(({ signature }) => signature);
    if (fresh.length < PAGE) return;
    before = page.at(-1)?.signature;
  }
}
