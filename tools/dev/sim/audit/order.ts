/**
 * Promise 4: bids land in the order in which they became ready: on arrival, or, for one that waits for its own
 * payment, when that confirmed.
 */
import { type LandedBid, landedBids, resultOf } from './effects.ts';
import type { Evidence, Finding } from './evidence.ts';
import { prepaidBy } from './fees.ts';

/** The moment itself is hidden in the Worker, but it lies between `readyAfter` and `readyBy`. */
type Timed = LandedBid & { readyAfter: number; readyBy: number; answeredAt: number };

/** False if the call may have failed once and then taken a new place in line. */
function hadOneOperation({ call, result }: LandedBid): boolean {
  return call.copies
    .flatMap(({ replies }) => replies)
    .every((reply) => reply !== 'cut' && ['', result?.operation_id].includes(reply.split(' ')[2]));
}

function timed({ offeredAt, pendingAt }: Evidence, bid: LandedBid): Timed {
  const { call, result } = bid;
  const sentAt = Math.min(...call.copies.map((copy) => copy.sentAt));
  const answeredAt = call.copies.find((copy) => result && resultOf(copy) === result)?.answeredAt ?? Infinity;
  const paymentSentAt = offeredAt.get(prepaidBy(bid) ?? '') ?? 0;
  const waitedForPayment = (call.way === 'exact' || call.way === 'own') && paymentSentAt > sentAt;
  // A pending operation has arrived, but its payment may still be on its way.
  const arrivedBy = waitedForPayment ? undefined : pendingAt.get(result?.operation_id ?? '');
  const signedBy = hadOneOperation(bid) ? offeredAt.get(call.tag) : undefined;
  return {
    ...bid,
    readyAfter: Math.max(sentAt, paymentSentAt),
    readyBy: Math.min(arrivedBy ?? Infinity, signedBy ?? Infinity, answeredAt),
    answeredAt,
  };
}

function timedGames(evidence: Evidence): Timed[][] {
  const bids = landedBids(evidence).map((bid) => timed(evidence, bid));
  return [...Map.groupBy(bids, ({ game }) => game).values()];
}

/** How many bids had the chance to overtake another. */
export function racesOf(evidence: Evidence): number {
  return timedGames(evidence).flatMap((bids) =>
    bids.filter(({ readyAfter }) =>
      bids.some(({ readyBy, answeredAt }) => readyBy < readyAfter && readyAfter < answeredAt),
    ),
  ).length;
}

export function* checkOrder(evidence: Evidence): Generator<Finding> {
  for (const bids of timedGames(evidence)) {
    for (const { call, event, readyBy } of bids) {
      const ahead = bids.find((other) => other.event.n < event.n && other.readyAfter > readyBy);
      if (!ahead) continue;
      const message = `Bid ${event.n} of game ${event.gameId} was ready before ${ahead.call.id}, which landed as bid ${ahead.event.n}.`;
      yield { message, call };
    }
  }
}
