import {
  type Address,
  type Base58EncodedBytes,
  type GetProgramAccountsDatasizeFilter,
  type GetProgramAccountsMemcmpFilter,
  type ReadonlyUint8Array,
  unwrapOption,
} from '@solana/kit';
import {
  CONFIG_DISCRIMINATOR,
  GAME_DISCRIMINATOR,
  getConfigDecoder,
  getGameDecoder,
  getPlayerDecoder,
  PLAYER_DISCRIMINATOR,
} from './generated/accounts/index.ts';
import { listShares } from './rules.ts';

export type Token = { mint: Address; tokenProgram: Address; decimals: number };

export type Config = { devWallet: Address; minRoundSec: number; gameCount: number };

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

export const PLAYER_SIZE = 144;
const PLAYER_GAME_OFFSET = 8n;
const VERSION = 1;

function requireHeader(data: ReadonlyUint8Array, discriminator: number, name: string): void {
  if (data[0] !== discriminator || data[1] !== VERSION) {
    throw new Error(`Not a lastbid ${name} account of version ${VERSION}`);
  }
}

export function decodeConfig(data: ReadonlyUint8Array): Config {
  requireHeader(data, CONFIG_DISCRIMINATOR, 'config');
  const { devWallet, minRoundSec, gameCount } = getConfigDecoder().decode(data);
  return { devWallet, minRoundSec, gameCount: Number(gameCount) };
}

export function decodeGame(programId: Address, address: Address, data: ReadonlyUint8Array): Game {
  requireHeader(data, GAME_DISCRIMINATOR, 'game');
  const stored = getGameDecoder().decode(data);
  const mint = unwrapOption(stored.mint);
  const tokenProgram = unwrapOption(stored.tokenProgram);
  const bids = stored.bids.slice(0, Number(stored.totalBids));
  const game: Game = {
    ...stored.settings,
    programId,
    gameId: Number(stored.id),
    address,
    vault: stored.vault,
    mode: stored.mode === 0 ? 'keys' : 'doubling',
    token: mint && tokenProgram && { mint, tokenProgram, decimals: stored.decimals },
    creator: stored.creator,
    devWallet: stored.devWallet,
    createdAt: Number(stored.createdAt),
    seq: Number(stored.seq),
    deadline: Number(stored.deadline),
    totalBids: Number(stored.totalBids),
    lastBidder: unwrapOption(stored.lastBidder),
    lastBidRaw: stored.lastBidRaw,
    referrer: unwrapOption(stored.referrer),
    potRaw: stored.potRaw,
    keys: Number(stored.keys),
    divPerKeyRaw: stored.divPerKeyRaw,
    carryRaw: stored.carryRaw,
    openPlayers: Number(stored.openPlayers),
    settled: stored.settled,
    shares: [],
    bids: bids.map(({ bidder, amountRaw }) => ({ bidder, amountRaw })),
  };
  if (!game.settled) return game;

  const royalties = bids.map((bid) => bid.royaltyRaw);
  const shares = listShares(game, { ...stored.sharesRaw, royalties }).map((share) => ({
    ...share,
    paid: ((stored.unpaid >> BigInt(share.index)) & 1n) === 0n,
  }));
  return { ...game, shares };
}

export function decodePlayer(data: ReadonlyUint8Array): Player {
  requireHeader(data, PLAYER_DISCRIMINATOR, 'player');
  const { game, wallet, rentPayer, keys, markRaw, bankedRaw } = getPlayerDecoder().decode(data);
  return { game, wallet, rentPayer, keys: Number(keys), markRaw, bankedRaw };
}

/** `getProgramAccounts` filters for the open player accounts of the game at this address. */
export function playerFilters(
  game: Address,
): (GetProgramAccountsDatasizeFilter | GetProgramAccountsMemcmpFilter)[] {
  const bytes = game as string as Base58EncodedBytes;
  return [
    { dataSize: BigInt(PLAYER_SIZE) },
    { memcmp: { offset: PLAYER_GAME_OFFSET, bytes, encoding: 'base58' } },
  ];
}
