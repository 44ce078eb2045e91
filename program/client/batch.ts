/** The broker's batch of bids: its instruction, what it takes to run, and the record that it leaves. */
import {
  type AccountMeta,
  AccountRole,
  type AccountSignerMeta,
  type Address,
  getBase64Encoder,
  type Instruction,
  type ReadonlyUint8Array,
  type TransactionSigner,
} from '@solana/kit';
import { type Reason, reasonOfProgramError } from '../../schema/errors.ts';
import { configAddress, playerPda, tokenAccountAddress } from './addresses.ts';
import { getPlaceBatchInstruction } from './generated/instructions/index.ts';
import { getFenceDecoder } from './generated/types/index.ts';
import { payeeRole } from './instructions.ts';
import type { Game, Token, TransferFee } from './state.ts';

export const RENT_SOURCES = ['funder', 'lent-if-short', 'lent'] as const;

export type BatchBid = {
  funder: TransactionSigner;
  bidder: Address;
  referrer?: Address;
  /** The bid sends the greater of this and the minimum, unless that is over the ceiling. */
  floorRaw: bigint;
  ceilingRaw: bigint;
  expectedBidCount?: number;
  /** Sent from the funder's associated token account to that of `to`, if the bid lands. */
  fee?: { token: Token; to: Address; amountRaw: bigint };
  /** Sent from the funder to the fence key, if the bid lands. */
  repayLamports: bigint;
  /** Who pays for a new player account. The fence key is the lender. */
  rent: (typeof RENT_SOURCES)[number];
};

export type BidFate = { landed: true; borrowed: boolean } | { landed: false; reason: Reason };

/** How many batches a game has run, and what the last one did. */
export type Fence = {
  batches: number;
  version: number;
  before: Pick<Game, 'totalBids' | 'lastBidRaw'>;
  transferFee: TransferFee | null;
  /** By place in the batch, up to its last bid. */
  fates: BidFate[];
};

export const MAX_BATCH_BIDS = 12;
const FENCE_OFFSET = 408;
const FENCE_BYTES = 64;
const SKIP_CODE_BASE = 6000;

/** Limits to request, over the dearest cases measured. A test holds the program to them. */
const UNITS = { batch: 3000, bid: 20_000, newPlayer: 5000, bumpTry: 1500 };
/**
 * What the runtime and the programs that it calls log, at most. It keeps the first 10,000 bytes of a transaction, so
 * the batch must be the first instruction.
 */
export const BATCH_LOG_BYTES = { batch: 380, bid: 820, newPlayer: 300, kept: 10_000 };

async function accountsOf(game: Game, bid: BatchBid): Promise<(AccountMeta | AccountSignerMeta)[]> {
  const { funder, bidder, referrer, fee } = bid;
  const none = { address: game.programId, role: AccountRole.READONLY };
  const read = (address?: Address) => (address ? { address, role: AccountRole.READONLY } : none);
  const write = (address?: Address) => (address ? { address, role: AccountRole.WRITABLE } : none);
  const payee = (address?: Address) => (address ? { address, role: payeeRole(game, address) } : none);
  return [
    { address: funder.address, role: AccountRole.WRITABLE_SIGNER, signer: funder },
    payee(bidder),
    write(game.mode === 'keys' ? (await playerPda(game.programId, game.address, bidder))[0] : undefined),
    payee(referrer),
    write(game.token ? await tokenAccountAddress(funder.address, game.token) : undefined),
    write(fee && (await tokenAccountAddress(funder.address, fee.token))),
    write(fee && (await tokenAccountAddress(fee.to, fee.token))),
    read(fee?.token.mint),
    read(fee?.token.tokenProgram),
  ];
}

/** It runs only if the game has run `batches` batches. With no bids it just cancels the other versions. */
export async function placeBatch(input: {
  game: Game;
  fenceKey: TransactionSigner;
  batches: number;
  version: number;
  /** Fail with the first bid's error if none lands, and leave the fence where it is. */
  mustLand?: boolean;
  bids: readonly BatchBid[];
}): Promise<Instruction> {
  const { game, mustLand = false } = input;
  const instruction = getPlaceBatchInstruction(
    {
      ...input,
      config: await configAddress(game.programId),
      game: game.address,
      vault: game.vault,
      mint: game.token?.mint,
      tokenProgram: game.token?.tokenProgram,
      mustLand,
      bids: input.bids.map((bid) => ({
        ...bid,
        expectedBidCount: bid.expectedBidCount ?? 0,
        feeRaw: bid.fee?.amountRaw ?? 0n,
        rent: RENT_SOURCES.indexOf(bid.rent),
      })),
    },
    { programAddress: game.programId },
  );
  const ofBids = await Promise.all(input.bids.map((bid) => accountsOf(game, bid)));
  return { ...instruction, accounts: [...instruction.accounts, ...ofBids.flat()] };
}

/**
 * The compute limit for `count` bids, of which `newBidders` may need a player account. The search for each such
 * address is counted exactly, because a bidder could grind a wallet whose search sinks the whole batch.
 */
export async function batchUnits(game: Game, count: number, newBidders: readonly Address[]): Promise<number> {
  let units = UNITS.batch + count * UNITS.bid;
  for (const bidder of newBidders) {
    const [, bump] = await playerPda(game.programId, game.address, bidder);
    units += UNITS.newPlayer + (256 - bump) * UNITS.bumpTry;
  }
  return units;
}

function readFence(bytes: ReadonlyUint8Array, offset: number): Fence {
  const stored = getFenceDecoder().decode(bytes, offset);
  const fates = [...stored.skips].flatMap((code, place): BidFate[] => {
    if ((stored.landed >> place) & 1)
      return [{ landed: true, borrowed: ((stored.borrowed >> place) & 1) === 1 }];
    const reason = reasonOfProgramError(SKIP_CODE_BASE + code) ?? 'transaction_failed';
    return code === 0 ? [] : [{ landed: false, reason }];
  });
  const { transferFeeBps: bps, transferFeeMaxRaw: maxRaw } = stored;
  return {
    batches: Number(stored.batches),
    version: stored.version,
    before: { totalBids: Number(stored.bidsBefore), lastBidRaw: stored.lastBidBeforeRaw },
    transferFee: bps > 0 ? { bps, maxRaw } : null,
    fates,
  };
}

export function decodeFence(gameData: ReadonlyUint8Array): Fence {
  return readFence(gameData, FENCE_OFFSET);
}

/** The fence as a batch returned it, or would have if `mustLand` had not failed it. It names no game, so the caller must know whose batch that was. */
export function parseFence(programId: Address, logs: readonly string[]): Fence | undefined {
  const prefix = `Program return: ${programId} `;
  const line = logs.find((each) => each.startsWith(prefix));
  const bytes = line && getBase64Encoder().encode(line.slice(prefix.length));
  return bytes && bytes.length === FENCE_BYTES ? readFence(bytes, 0) : undefined;
}
