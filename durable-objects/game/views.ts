/** A game as the API shows it. */

import { assetName, SOL_DECIMALS } from '../../program/chain/tokens.ts';
import { effectiveMin, sharesOf, totalPerKey } from '../../program/client/rules.ts';
import type { Game, Share } from '../../program/client/state.ts';
import type { BidView, GameDetailView, GameView, HolderView, PayoutsView } from '../../schema/shapes.ts';
import type { FoundEvent, KeyHolder } from './events/event-log.ts';
import type { GameRecord } from './game-store.ts';
import { warningsOf } from './warnings.ts';

export function scaled(divPerKeyRaw: bigint): string {
  return (divPerKeyRaw * 10n ** 18n).toString();
}

export function gameView(record: GameRecord): GameView {
  const { game, ending } = record;
  return {
    gameId: game.gameId,
    creator: game.creator,
    lastBidder: game.lastBidder,
    deadline: game.deadline,
    tokenPot: game.potRaw.toString(),
    effectiveMin: effectiveMin(game).toString(),
    totalBids: game.totalBids,
    keys: game.keys,
    gameOver: game.settled || ending !== null,
    status: ending ?? (game.settled ? 'settled' : game.totalBids > 0 ? 'live' : 'warmup'),
    winnerBps: game.winnerBps,
    creatorBps: game.creatorBps,
    referrerBps: game.referrerBps,
    devBps: game.devBps,
    dividendBps: game.dividendBps,
    tokenMint: assetName(game.token),
    tokenDecimals: game.token?.decimals ?? SOL_DECIMALS,
    minBidRaw: game.minBidRaw.toString(),
    minIncrementBps: game.minIncrementBps,
    roundDurationSec: game.roundDurationSec,
    antiSnipeThresholdSec: game.antiSnipeThresholdSec,
    antiSnipeExtensionSec: game.antiSnipeExtensionSec,
    mode: game.mode,
    address: game.address,
    vault: game.vault,
    warnings: warningsOf(record),
  };
}

export function payoutsView({ game, shareTxs }: GameRecord): PayoutsView {
  const payout = ({ owner, amountRaw, paid, index }: Share): PayoutsView['winner'] => ({
    address: owner,
    amountRaw: amountRaw.toString(),
    paid,
    tx: shareTxs[index] ?? null,
  });
  const of = (role: Share['role']): PayoutsView['winner'] | undefined =>
    game.shares.filter((share) => share.role === role).map(payout)[0];
  const nothing = (address: string): PayoutsView['winner'] => ({
    address,
    amountRaw: '0',
    paid: true,
    tx: null,
  });
  const safeBids = game.shares
    .filter(({ role }) => role === 'safe_bid')
    .map((share) => ({ ...payout(share), n: share.bidNumber ?? 0, royaltyRaw: String(share.royaltyRaw) }));
  return {
    winner: of('winner') ?? nothing(game.creator),
    creator: of('creator') ?? nothing(game.creator),
    ref: of('referrer'),
    dev: of('dev') ?? nothing(game.devWallet),
    safeBids: game.mode === 'doubling' ? safeBids : undefined,
  };
}

/** `loggedRaw` is the event log's dividend for a key, which tells how often the account's has wrapped. */
export function gameDetailView(record: GameRecord, loggedRaw: bigint): GameDetailView {
  const { settled } = record.game;
  return {
    ...gameView(record),
    divPerKeyScaled: scaled(totalPerKey(loggedRaw, record.game)),
    payouts: settled ? payoutsView(record) : undefined,
  };
}

export function bidViews(game: Game, bids: readonly Extract<FoundEvent, { kind: 'bid' }>[]): BidView[] {
  const royalties = new Map(sharesOf(game).map(({ bidNumber, royaltyRaw }) => [bidNumber, royaltyRaw]));
  return bids.map(({ n, bidder, amountRaw, potRaw, ts, tx }) => ({
    n,
    bidder,
    amountRaw: amountRaw.toString(),
    potRaw: potRaw.toString(),
    ts: ts * 1000,
    tx,
    safe: royalties.has(n),
    royaltyRaw: String(royalties.get(n) ?? 0n),
  }));
}

export function holderView(
  { wallet, keys, offsetRaw, claimedRaw }: KeyHolder,
  divPerKeyRaw: bigint,
): HolderView {
  const owedRaw = BigInt(keys) * divPerKeyRaw - offsetRaw;
  return { wallet, keys, owedRaw: String(owedRaw > 0n ? owedRaw : 0n), claimedRaw: claimedRaw.toString() };
}
