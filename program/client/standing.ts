import { type Failure, failure } from '../../schema/errors.ts';
import { effectiveMin } from './rules.ts';
import type { Game } from './state.ts';

/** Adds what a refused bidder needs for its next try. */
export function withStanding({ reason, message, details }: Failure, game: Game): Failure {
  const standing = {
    effectiveMin: effectiveMin(game).toString(),
    deadline: game.deadline,
    totalBids: game.totalBids,
    lastBidder: game.lastBidder,
  };
  return failure(reason, message, { ...standing, ...details });
}
