// The program's arithmetic, for showing and predicting. Only the program decides who is paid.

import type { GameEvent } from './events.ts';
import type { Game, GameSettings, Player, Share } from './state.ts';

export const DEFAULT_SETTINGS: Readonly<GameSettings> = {
  minBidRaw: 1n,
  minIncrementBps: 0,
  roundDurationSec: 600,
  antiSnipeThresholdSec: 30,
  antiSnipeExtensionSec: 30,
  dividendBps: 1000,
  winnerBps: 8000,
  creatorBps: 500,
  referrerBps: 500,
  devBps: 1000,
};

export const MIN_DOUBLING_LAMPORTS = 14_000_000n;

const ROLES = ['winner', 'creator', 'referrer', 'dev'] as const;
const BIDS_AT_RISK = 5;

/** The amount for each role, and the royalties of the safe bids, oldest first. */
type Split = Record<(typeof ROLES)[number], bigint> & { royalties: bigint[] };

export const bpsOf = (amountRaw: bigint, bps: number) => (amountRaw * BigInt(bps)) / 10_000n;
const sum = (amounts: bigint[]) => amounts.reduce((total, amount) => total + amount, 0n);
const safeBids = (game: Game) => game.bids.slice(0, -BIDS_AT_RISK);

/** The least that the vault must receive from the next bid. Past u64, no bid can follow. */
export function effectiveMin(game: Game): bigint {
  if (game.totalBids === 0) return game.minBidRaw;
  return game.lastBidRaw + (bpsOf(game.lastBidRaw, game.minIncrementBps) || 1n);
}

/** The deadline once a bid has landed at `nowSec`. */
export function deadlineAfterBid(game: Game, nowSec: number): number {
  if (game.mode === 'doubling' || game.totalBids === 0) return nowSec + game.roundDurationSec;
  const isLate = game.deadline - nowSec <= game.antiSnipeThresholdSec;
  return game.deadline + (isLate ? game.antiSnipeExtensionSec : 0);
}

/** Shares an amount among the game's keys. What does not divide is carried, and with no keys it goes to the pot. */
export function afterSpread(
  game: Game,
  amountRaw: bigint,
): Pick<Game, 'potRaw' | 'divPerKeyRaw' | 'carryRaw'> {
  const { potRaw, divPerKeyRaw, carryRaw } = game;
  if (game.keys === 0) return { potRaw: potRaw + amountRaw, divPerKeyRaw, carryRaw };
  const [totalRaw, keys] = [amountRaw + carryRaw, BigInt(game.keys)];
  return {
    potRaw,
    divPerKeyRaw: BigInt.asUintN(64, divPerKeyRaw + totalRaw / keys),
    carryRaw: totalRaw % keys,
  };
}

/** What one key earned between two readings of `divPerKeyRaw`, which wraps at 2^64. */
export function earnedPerKey(earlierRaw: bigint, laterRaw: bigint): bigint {
  return BigInt.asUintN(64, laterRaw - earlierRaw);
}

/**
 * A reading of `divPerKeyRaw` as the whole total, past any wraps, given the total at a nearby moment. That may
 * be a little later, so a huge step forward is taken for a small one back, unless a burn's forfeit explains it.
 */
export function totalPerKey(
  nearbyTotalRaw: bigint,
  { divPerKeyRaw, forfeitedRaw = 0n }: { divPerKeyRaw: bigint; forfeitedRaw?: bigint },
): bigint {
  const earnedRaw = earnedPerKey(nearbyTotalRaw, divPerKeyRaw);
  const nearestRaw = nearbyTotalRaw + BigInt.asIntN(64, earnedRaw);
  // The carry adds at most one unit for each key.
  const isForward = nearestRaw < 0n || earnedRaw <= forfeitedRaw + 1n;
  return isForward ? nearbyTotalRaw + earnedRaw : nearestRaw;
}

/** The dividend that the player could claim now. `game` must be no older than `player`. */
export function owedTo(game: Game, player: Player): bigint {
  return BigInt(player.keys) * earnedPerKey(player.markRaw, game.divPerKeyRaw) + player.bankedRaw;
}

/** The game's shares once it is settled; until then, what they would be if it settled now. */
export function sharesOf(game: Game): Share[] {
  if (game.settled) return game.shares;
  if (game.totalBids === 0) return [];
  return listShares(game, game.mode === 'keys' ? splitKeys(game) : splitDoubling(game));
}

function splitKeys(game: Game): Split {
  const potRaw = game.potRaw + game.carryRaw;
  const creator = bpsOf(potRaw, game.creatorBps);
  const referral = bpsOf(potRaw, game.referrerBps);
  const referrer = game.referrer ? referral : 0n;
  const dev = bpsOf(potRaw, game.devBps) + referral - referrer;
  return { winner: potRaw - creator - referrer - dev, creator, referrer, dev, royalties: [] };
}

function splitDoubling(game: Game): Split {
  const safe = safeBids(game).map((bid) => bid.amountRaw);
  const count = BigInt(safe.length);
  const safeRaw = sum(safe);
  const weights = (count * (count + 1n)) / 2n;
  const fourthFromEnd = game.bids.at(-4)?.amountRaw ?? 0n;
  const royalties = safe.map((bid, i) => ((count - BigInt(i)) * bid * fourthFromEnd) / (weights * safeRaw));
  const atRiskRaw = game.potRaw - safeRaw;
  const dev = bpsOf(atRiskRaw, game.devBps);
  return { winner: atRiskRaw - dev - sum(royalties), creator: 0n, referrer: 0n, dev, royalties };
}

/** Gives each amount its owner and index, as just after settlement: only a zero share is paid. */
export function listShares(game: Game, split: Split): Share[] {
  const owners = {
    winner: game.lastBidder,
    creator: game.mode === 'keys' ? game.creator : null,
    referrer: game.referrer,
    dev: game.devWallet,
  };
  const roles = ROLES.flatMap((role, index): Share[] => {
    const owner = owners[role];
    return owner ? [{ index, role, owner, amountRaw: split[role], paid: split[role] === 0n }] : [];
  });
  const refunds = safeBids(game).map((bid, i): Share => {
    const royaltyRaw = split.royalties[i] ?? 0n;
    return {
      index: ROLES.length + i,
      role: 'safe_bid',
      owner: bid.bidder,
      amountRaw: bid.amountRaw + royaltyRaw,
      paid: false,
      bidNumber: i + 1,
      royaltyRaw,
    };
  });
  return [...roles, ...refunds];
}

/**
 * The game after its next event, the one with `seq === game.seq + 1`. It equals the account in all
 * but `openPlayers`, which events do not carry.
 */
export function applyEvent(game: Game, event: GameEvent): Game {
  const next = { ...game, seq: event.seq };
  switch (event.kind) {
    case 'bid': {
      const { bidder, amountRaw, referrer, potRaw, deadline, keys, divPerKeyRaw, carryRaw } = event;
      const head = { totalBids: event.n, lastBidder: bidder, lastBidRaw: amountRaw, referrer };
      const bids = game.mode === 'doubling' ? [...game.bids, { bidder, amountRaw }] : game.bids;
      return { ...next, ...head, potRaw, deadline, keys, divPerKeyRaw, carryRaw, bids };
    }
    case 'burn': {
      const { potRaw, keys, divPerKeyRaw, carryRaw } = event;
      return { ...next, potRaw, keys, divPerKeyRaw, carryRaw };
    }
    case 'settled':
      return { ...next, settled: true, potRaw: event.potRaw, carryRaw: 0n, shares: sharesOf(game) };
    case 'share_paid': {
      const shares = game.shares.map((share) =>
        share.index === event.index ? { ...share, paid: true } : share,
      );
      return { ...next, shares };
    }
    case 'created':
    case 'dividend':
    case 'player_closed':
    case 'closed':
      return next;
  }
}
