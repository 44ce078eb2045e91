/** Promise 5: every expired game is settled and paid with no client's help. No client here ever claims. */
import { bidsOf } from './effects.ts';
import type { Evidence, Finding } from './evidence.ts';

export function* checkSettlement({ games }: Evidence): Generator<Finding> {
  for (const game of games) {
    const { gameId, events, isOpen } = game;
    const head = bidsOf(game).at(-1)?.bidder;
    const prize = events.find((event) => event.kind === 'share_paid' && event.index === 0);
    if (isOpen) yield { message: `Game ${gameId} is still open. Its last event is ${events.at(-1)?.kind}.` };
    else if (prize?.kind !== 'share_paid' || prize.owner !== head)
      yield { message: `Game ${gameId} closed without paying its last bidder, ${head}.` };
  }
}
