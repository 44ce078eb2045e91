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
import type { Config, Game, Player } from './state.ts';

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
  const { devWallet, minRoundSec, gameCount, fenceKey } = getConfigDecoder().decode(data);
  return { devWallet, minRoundSec, gameCount: Number(gameCount), fenceKey: unwrapOption(fenceKey) };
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
