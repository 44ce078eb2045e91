/** Promise 4: bids land in the order in which their game accepted them. */
import { type LandedBid, landedBids, resultOf } from './effects.ts';
import type { Evidence, Finding } from './evidence.ts';

type Timed = LandedBid & { sentAt: number; acceptedAt: number; answeredAt: number };

/** A bid was accepted by the time that its operation was seen pending, or else by the time of its result. */
function timedGames(evidence: Evidence): Timed[][] {
  const timed = landedBids(evidence).map((bid): Timed => {
    const { copies } = bid.call;
    const answeredAt =
      copies.find((copy) => bid.result && resultOf(copy) === bid.result)?.answeredAt ?? Infinity;
    const pendingAt = evidence.pendingAt.get(bid.result?.operation_id ?? '') ?? Infinity;
    const sentAt = Math.min(...copies.map((copy) => copy.sentAt));
    return { ...bid, sentAt, answeredAt, acceptedAt: Math.min(pendingAt, answeredAt) };
  });
  return [...Map.groupBy(timed, ({ game }) => game).values()];
}

/** How many bids had the chance to overtake another. */
export function racesOf(evidence: Evidence): number {
  return timedGames(evidence).flatMap((bids) =>
    bids.filter(({ sentAt }) =>
      bids.some(({ acceptedAt, answeredAt }) => acceptedAt < sentAt && sentAt < answeredAt),
    ),
  ).length;
}

export function* checkOrder(evidence: Evidence): Generator<Finding> {
  for (const bids of timedGames(evidence)) {
    for (const { call, event, acceptedAt } of bids) {
      const ahead = bids.find((other) => other.event.n < event.n && other.sentAt > acceptedAt);
      if (!ahead) continue;
      const message = `Bid ${event.n} of game ${event.gameId} was accepted before ${ahead.call.id} was sent, which landed as bid ${ahead.event.n}.`;
      yield { message, call };
    }
  }
}
