/** Whether a bid stands and what it sends, as the program will judge it. */

import { afterTransferFee, beforeTransferFee } from '../../../program/chain/tokens.ts';
import { effectiveMin } from '../../../program/client/rules.ts';
import type { Game, TransferFee } from '../../../program/client/state.ts';
import { type Failure, failure } from '../../../schema/errors.ts';
import { U64_MAX } from '../../../schema/limits.ts';
import type { BidTerms } from '../client.ts';

/** A bid that stands: its number, what is sent, and what the vault receives. */
export type Priced = { n: number; sentRaw: bigint; receivedRaw: bigint };

export function priceBid(game: Game, fee: TransferFee | null, terms: BidTerms): Priced | Failure {
  const n = game.totalBids + 1;
  if (terms.expectedBidCount !== undefined && terms.expectedBidCount !== n)
    return failure('bid_count_mismatch');
  const leastRaw = beforeTransferFee(effectiveMin(game), fee);
  if (leastRaw > U64_MAX)
    return failure('overflow', 'No further bid fits in 64 bits. The head wins when the clock runs out.');
  if (leastRaw > (terms.maxAmountRaw ?? terms.amountRaw)) {
    return fee
      ? failure(
          'below_minimum',
          `The bid is too low once the mint's transfer fee is taken. Send at least ${leastRaw}.`,
        )
      : failure('below_minimum');
  }
  const sentRaw = leastRaw > terms.amountRaw ? leastRaw : terms.amountRaw;
  return { n, sentRaw, receivedRaw: afterTransferFee(sentRaw, fee) };
}

/** The game as the next bid will find it, in all that pricing reads. */
export function afterBid(game: Game, { n, receivedRaw }: Pick<Priced, 'n' | 'receivedRaw'>): Game {
  return { ...game, totalBids: n, lastBidRaw: receivedRaw };
}

/** The game after those of the bids that stand, each at its turn. */
export function afterBids(game: Game, fee: TransferFee | null, bids: readonly BidTerms[]): Game {
  return bids.reduce((before, terms) => {
    const priced = priceBid(before, fee, terms);
    return 'reason' in priced ? before : afterBid(before, priced);
  }, game);
}
