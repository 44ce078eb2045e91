/** Promise 5: every expired game is settled and paid with no client's help. No client here ever claims. */
import { bidsOf, payeeOf } from './effects.ts';
import type { Evidence, Finding } from './evidence.ts';

/** A payee who cannot be paid delays nobody else, so all others were paid before its account was put right. */
function* checkDelays({ games, reckonings }: Evidence): Generator<Finding> {
  for (const { slot, games: waiting } of reckonings) {
    for (const { gameId, unpayable } of waiting) {
      const delayed = (games.find((game) => game.gameId === gameId)?.events ?? [])
        .filter((event) => event.kind === 'share_paid' || event.kind === 'dividend')
        .find((event) => event.tx.slot > slot && !unpayable.includes(payeeOf(event)));
      if (delayed)
        yield { message: `Game ${gameId} kept ${payeeOf(delayed)} waiting, though it could be paid.` };
    }
  }
}

export function* checkSettlement(evidence: Evidence): Generator<Finding> {
  const { games } = evidence;
  yield* checkDelays(evidence);
  for (const game of games) {
    const { gameId, events, isOpen } = game;
    const head = bidsOf(game).at(-1)?.bidder;
    const prize = events.find((event) => event.kind === 'share_paid' && event.index === 0);
    if (isOpen) yield { message: `Game ${gameId} is still open. Its last event is ${events.at(-1)?.kind}.` };
    else if (prize?.kind !== 'share_paid' || prize.owner !== head)
      yield { message: `Game ${gameId} closed without paying its last bidder, ${head}.` };
  }
}
