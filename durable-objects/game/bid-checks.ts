/** Checks that spare a bid the queue, a 402 or a settlement when it cannot succeed. */
import { PLAYER_SIZE } from '../../program/accounts.ts';
import { balancesOf } from '../../program/chain/tokens.ts';
import { LAMPORTS_PER_SIGNATURE, networkFeeLamports } from '../../program/chain/transactions.ts';
import { COMPUTE_UNITS } from '../../program/instructions.ts';
import { type Failure, failure } from '../../schema/errors.ts';
import type { Sponsorship } from '../quota/sponsor.ts';
import { type BidOrder, type BidTerms, type Priced, priceBid } from './bid-order.ts';
import type { GameContext } from './context.ts';

/** The most compute units that a payment may ask for. */
export const MAX_PAYMENT_UNITS = 100_000;

/** Reads the chain only if the stored state cannot be trusted to say whether the game is open. */
export async function refreshIfDue({ follower, store }: GameContext): Promise<void> {
  if (!store.known || (!store.isOver && Date.now() >= follower.deadlineAt)) await follower.refresh();
}

export function closedToBids({ follower, store }: GameContext): Failure | undefined {
  if (!store.known) return failure('game_not_found');
  if (store.isOver) return failure('game_not_found', 'This game is over. Pick another from list_games.');
  return follower.isExpired ? failure('expired') : undefined;
}

/** Judges a bid on arrival. A count that is still ahead may be right by its turn. */
export function judgeEarly(context: GameContext, terms: BidTerms): Priced | Failure {
  const closed = closedToBids(context);
  if (closed) return closed;
  const { game, transferFee } = context.store.record;
  const isAhead = (terms.expectedBidCount ?? 0) > game.totalBids;
  return priceBid(game, transferFee, isAhead ? { ...terms, expectedBidCount: undefined } : terms);
}

/** What a managed wallet lacks for the bid, with its fee if the wallet has yet to pay that. */
export async function shortfall(
  { broker, store }: GameContext,
  bidder: BidOrder['bidder'],
  sentRaw: bigint,
  feeRaw: bigint,
): Promise<Failure | undefined> {
  const { token } = store.game;
  const { houseToken } = broker.settings;
  const [stakeRaw = 0n, houseRaw = 0n, lamports = 0n] = await balancesOf(broker.chain, bidder, [
    token,
    houseToken,
    null,
  ]);
  const leastLamports = (await broker.chain.rent(0)) + 2n * LAMPORTS_PER_SIGNATURE;
  const needs = [
    {
      asset: token?.mint ?? 'sol',
      haveRaw: stakeRaw,
      needRaw: sentRaw + (token?.mint === houseToken.mint ? feeRaw : token ? 0n : leastLamports),
    },
    { asset: houseToken.mint, haveRaw: houseRaw, needRaw: feeRaw },
    { asset: 'sol', haveRaw: lamports, needRaw: leastLamports },
  ];
  const lack = needs.find(({ haveRaw, needRaw }) => haveRaw < needRaw);
  return (
    lack &&
    failure('insufficient_balance', undefined, {
      asset: lack.asset,
      haveRaw: String(lack.haveRaw),
      needRaw: String(lack.needRaw),
    })
  );
}

/** The most that the broker may spend on a paid bid: on its payment, and for an own wallet on the bid and its rent. */
export async function sponsorshipOf(
  { broker, log, store }: GameContext,
  id: string,
  { bidder, wallet }: Partial<BidOrder>,
): Promise<Sponsorship> {
  const cap = BigInt(broker.settings.MAX_PRIORITY_MICROLAMPORTS);
  const paymentLamports = networkFeeLamports(2, MAX_PAYMENT_UNITS, cap);
  if (wallet) return { id, payer: bidder, lamports: paymentLamports };
  const needsRent = store.game.mode === 'keys' && !(bidder && log.holder(bidder));
  const rentLamports = needsRent ? await broker.chain.rent(PLAYER_SIZE) : 0n;
  return {
    id,
    payer: bidder,
    lamports: paymentLamports + networkFeeLamports(2, COMPUTE_UNITS.placeBid, cap) + rentLamports,
  };
}
