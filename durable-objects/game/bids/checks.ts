/** Checks that spare a bid the queue, a 402 or a settlement when it cannot succeed. */

import type { Address } from '@solana/kit';
import { SYSTEM_PROGRAM_ADDRESS } from '@solana-program/system';
import { PLAYER_SIZE } from '../../../program/client/accounts.ts';
import { COMPUTE_UNITS } from '../../../program/client/instructions.ts';
import { type Failure, failure } from '../../../schema/errors.ts';
import { reserveSpend } from '../../money/spend-reservation.ts';
import { highestFeeLamports, MAX_PAYMENT_UNITS, type Sponsorship } from '../../money/sponsoring.ts';
import type { GameContext } from '../context.ts';
import type { BidOrder } from './order.ts';

const SYSVAR_OWNER = 'Sysvar1111111111111111111111111111111111111';

/** Reads the chain only if the stored state cannot be trusted to say whether the game is open. */
export async function refreshIfDue({ follower, store }: GameContext): Promise<void> {
  if (!store.known || (!store.isOver && Date.now() >= follower.deadlineAt)) await follower.refresh();
}

export function closedToBids({ follower, store }: GameContext): Failure | undefined {
  if (!store.known) return failure('game_not_found');
  if (store.isOver) return failure('game_not_found', 'This game is over. Pick another from list_games.');
  return follower.isExpired ? failure('expired') : undefined;
}

/** Refuses a referrer that the program would, because it could never be paid. */
export async function checkReferrer(
  { broker, store }: GameContext,
  referrer: Address | undefined,
): Promise<Failure | undefined> {
  if (!referrer) return undefined;
  const { address, vault, token } = store.game;
  const account = token ? null : await broker.chain.account(referrer);
  const isPayable =
    ![address, vault, SYSTEM_PROGRAM_ADDRESS].includes(referrer) &&
    !account?.executable &&
    account?.owner !== SYSVAR_OWNER;
  return isPayable
    ? undefined
    : failure('invalid_referrer', 'The referrer is not a wallet that can be paid. Name another or none.');
}

/** Counts a managed bid against its agent's limits, or says which it is over. */
export async function reserveBid(
  { broker, store }: GameContext,
  id: string,
  { wallet }: BidOrder,
  amountRaw: bigint,
): Promise<Failure | undefined> {
  return wallet && reserveSpend(broker, wallet.id, { id, token: store.game.token, amountRaw });
}

/** The most that the broker may spend on a paid bid: on its payment, and for an own wallet on the bid and its rent. */
export async function sponsorshipOf(
  { broker, log, store }: GameContext,
  id: string,
  { bidder, wallet }: Partial<BidOrder>,
): Promise<Sponsorship> {
  const paymentLamports = highestFeeLamports(broker, MAX_PAYMENT_UNITS);
  if (wallet) return { id, payer: bidder, lamports: paymentLamports };
  const needsRent = store.game.mode === 'keys' && !(bidder && log.holder(bidder));
  const rentLamports = needsRent ? await broker.chain.rent(PLAYER_SIZE) : 0n;
  return {
    id,
    payer: bidder,
    lamports: paymentLamports + highestFeeLamports(broker, COMPUTE_UNITS.placeBid) + rentLamports,
  };
}
