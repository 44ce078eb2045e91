/** What a bid pays besides its amount, in the transaction that lands it. */
import { LAMPORTS_PER_SIGNATURE, networkFeeLamports } from '../../../program/chain/transactions.ts';
import type { BatchBid } from '../../../program/client/batch.ts';
import type { BidRequest } from '../client.ts';
import type { GameContext } from '../context.ts';

/** A managed wallet pays the fee unless it was paid ahead. The relay passes on the fee that came with a payment. */
export function feeOf(
  { broker: { settings }, store }: GameContext,
  { wallet, payment }: BidRequest,
): BatchBid['fee'] {
  const to = settings.DEV_WALLET;
  if (!payment) return { token: settings.houseToken, to, amountRaw: settings.BID_FEE_RAW };
  const { token } = store.game;
  return wallet || !token ? undefined : { token, to, amountRaw: payment.feeRaw };
}

/**
 * Each bid's part of a transaction's network fee: its wallet's signature, and an equal part of the rest. The fee
 * payer fronts it all, so a bid that does not land costs its bidder nothing.
 */
export function shareNetworkFee(
  requests: readonly BidRequest[],
  computeUnits: number,
  microLamports: bigint,
): bigint[] {
  const restLamports = networkFeeLamports(1, computeUnits, microLamports);
  return requests.map(({ wallet }) => {
    const sharers = requests.filter((other) => other.wallet?.address === wallet?.address).length;
    return LAMPORTS_PER_SIGNATURE / BigInt(sharers) + restLamports / BigInt(requests.length);
  });
}
