/** The chain's record of a run, read through its RPC. */
import type { Address, Signature } from '@solana/kit';
import {
  getTransferSolInstructionDataDecoder,
  SYSTEM_PROGRAM_ADDRESS,
  TRANSFER_SOL_DISCRIMINATOR,
} from '@solana-program/system';
import { type GameEvent, parseEvents } from '../../../../program/client/events.ts';
import { PLACE_BID_DISCRIMINATOR } from '../../../../program/client/generated/instructions/index.ts';
import type { SolanaRpc } from '../../../cli/setup/send.ts';
import { decodeTransaction } from '../../../localnet/wire.ts';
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
  feeLamports: bigint;
  events: GameEvent[];
  /** The referrer that each bid instruction names. A doubling game's events leave it out. */
  referrers: (Address | undefined)[];
  gains: Amounts;
  /** The mint of each token account in it, by the account's owner. */
  mints: Map<string, Address>;
  /** Its top-level SOL transfers. */
  transfers: { from?: Address; to?: Address; lamports: bigint }[];
};

const PAGE = 1000;
const REFERRER_POSITION = 7;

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
  const { accountKeys, header, instructions } = decodeTransaction(
    Buffer.from(found.transaction[0], 'base64'),
  ).message;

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
  const callsOf = (program: Address, discriminator: number) =>
    instructions
      .filter(
        ({ programIdIndex, data }) => accountKeys[programIdIndex] === program && data[0] === discriminator,
      )
      .map(({ accounts, data }) => ({ accounts: accounts.map((index) => accountKeys[index]), data }));
  const transfers = callsOf(SYSTEM_PROGRAM_ADDRESS, TRANSFER_SOL_DISCRIMINATOR).map(
    ({ accounts: [from, to], data }) => ({
      from,
      to,
      lamports: getTransferSolInstructionDataDecoder().decode(data).amount,
    }),
  );
  const failed = meta.err !== null;
  return {
    signature,
    slot,
    failed,
    signers: accountKeys.slice(0, header.numRequiredSignatures),
    feeLamports: meta.fee,
    events: failed ? [] : parseEvents(programId, meta.logMessages ?? []),
    referrers: callsOf(programId, PLACE_BID_DISCRIMINATOR).map(({ accounts }) => accounts[REFERRER_POSITION]),
    gains,
    mints,
    transfers: failed ? [] : transfers,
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
