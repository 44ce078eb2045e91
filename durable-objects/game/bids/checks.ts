/** Checks that spare a bid the queue, a 402 or a settlement when it cannot succeed. */
import type { Address } from '@solana/kit';
import { SYSTEM_PROGRAM_ADDRESS } from '@solana-program/system';
import { networkFeeLamports } from '../../../program/chain/transactions.ts';
import { PLAYER_SIZE } from '../../../program/client/accounts.ts';
import { COMPUTE_UNITS } from '../../../program/client/instructions.ts';
import { type Failure, failure } from '../../../schema/errors.ts';
import { optional } from '../../core/optional.ts';
import { relayFee } from '../../money/payments/network-fees.ts';
import type { Sponsorship } from '../../money/sponsoring.ts';
import type { BidTerms } from '../client.ts';
import type { GameContext } from '../context.ts';
import { playerLoan } from '../loans.ts';
import { type Priced, priceBid } from './pricing.ts';

const SYSVAR_OWNER = 'Sysvar1111111111111111111111111111111111111';

/** Reads the chain only if the stored state cannot be trusted to say whether the game is open. */
export async function refreshIfDue({ follower, store }: GameContext): Promise<void> {
  if (!store.known) await follower.refresh();
  else if (!store.isOver && Date.now() >= follower.deadlineAt) await follower.glance();
}

export function closedToBids({ follower, store }: GameContext): Failure | undefined {
  if (!store.known) return failure('game_not_found');
  if (store.isOver) return failure('game_not_found', 'This game is over. Pick another from list_games.');
  return follower.isExpired ? failure('expired') : undefined;
}

/** Judges by the stored state, so a refusal is final. A count that is still ahead may be right by its turn. */
export function judgeBid(context: GameContext, terms: BidTerms): Priced | Failure {
  const closed = closedToBids(context);
  if (closed) return closed;
  const { game, transferFee } = context.store.record;
  const isAhead = (terms.expectedBidCount ?? 0) > game.totalBids;
  return priceBid(game, transferFee, isAhead ? { ...terms, expectedBidCount: undefined } : terms);
}

/** Refuses a referrer that the program would, because it could never be paid. */
export async function checkReferrer(
  { broker, store }: GameContext,
  referrer: Address | undefined,
): Promise<Failure | undefined> {
  if (!referrer) return undefined;
  const { address, vault, token } = store.game;
  const account = token ? null : await optional('referrer', broker.chain.account(referrer));
  const isPayable =
    ![address, vault, SYSTEM_PROGRAM_ADDRESS].includes(referrer) &&
    !account?.executable &&
    account?.owner !== SYSVAR_OWNER;
  return isPayable
    ? undefined
    : failure('invalid_referrer', 'The referrer is not a wallet that can be paid. Name another or none.');
}

/** A bidder that the log does not know may still have a player account, if the log trails. */
export function mayNeedPlayer({ log, store }: GameContext, bidder?: Address): boolean {
  return store.game.mode === 'keys' && !(bidder && log.holder(bidder));
}

/** The loan of a player account's rent, for the bid `id`. */
export async function rentLoanOf(
  { broker, store }: GameContext,
  id: string,
  bidder?: Address,
): Promise<Sponsorship> {
  return {
    ...playerLoan(id, bidder),
    gameId: store.game.gameId,
    lamports: await broker.chain.rent(PLAYER_SIZE),
  };
}

/** The most that the broker may spend on an own wallet's bid, apart from its payment. */
export async function ownWalletCosts(
  context: GameContext,
  id: string,
  bidder?: Address,
): Promise<Sponsorship[]> {
  const highestPrice = BigInt(context.broker.settings.MAX_PRIORITY_MICROLAMPORTS);
  const fee = {
    ...relayFee(id, bidder),
    lamports: networkFeeLamports(2, COMPUTE_UNITS.placeBid, highestPrice),
  };
  return mayNeedPlayer(context, bidder) ? [fee, await rentLoanOf(context, id, bidder)] : [fee];
}
