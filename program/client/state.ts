/** The program's accounts, decoded. */
import type { Address } from '@solana/kit';

export type Token = { mint: Address; tokenProgram: Address; decimals: number };

export type Config = {
  devWallet: Address;
  minRoundSec: number;
  gameCount: number;
  /** The only key that may run a batch. */
  fenceKey: Address | null;
};

export type GameSettings = {
  minBidRaw: bigint;
  minIncrementBps: number;
  roundDurationSec: number;
  antiSnipeThresholdSec: number;
  antiSnipeExtensionSec: number;
  dividendBps: number;
  winnerBps: number;
  creatorBps: number;
  referrerBps: number;
  devBps: number;
};

export type Share = {
  /** Names the share on the chain: 0 to 3 for the roles, then the safe bids. Not its place in a list. */
  index: number;
  role: 'winner' | 'creator' | 'referrer' | 'dev' | 'safe_bid';
  owner: Address;
  /** For a safe bid, the refund plus the royalty. */
  amountRaw: bigint;
  paid: boolean;
  /** From 1. */
  bidNumber?: number;
  royaltyRaw?: bigint;
};

export type Game = GameSettings & {
  programId: Address;
  gameId: number;
  address: Address;
  vault: Address;
  mode: 'keys' | 'doubling';
  /** Null in a SOL game. */
  token: Token | null;
  creator: Address;
  devWallet: Address;
  createdAt: number;
  seq: number;
  /** 0 until the first bid. */
  deadline: number;
  totalBids: number;
  lastBidder: Address | null;
  lastBidRaw: bigint;
  referrer: Address | null;
  /** Fixed by settlement: paying shares does not lower it. */
  potRaw: bigint;
  keys: number;
  /** Wraps at 2^64, as do events' and a player's `markRaw`. */
  divPerKeyRaw: bigint;
  carryRaw: bigint;
  openPlayers: number;
  settled: boolean;
  /** Empty until settled. */
  shares: Share[];
  /** Empty in a keys game. */
  bids: { bidder: Address; amountRaw: bigint }[];
};

export type Player = {
  game: Address;
  wallet: Address;
  rentPayer: Address;
  keys: number;
  markRaw: bigint;
  bankedRaw: bigint;
};

export type TransferFee = { bps: number; maxRaw: bigint };
