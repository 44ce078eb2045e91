/** Promise 2 for autopilot: its log and the chain list the same bids, and each is within what its owner allowed. */
import { PILOT_MAX_BID_RAW } from '../pilots.ts';
import { pilotedBids } from './effects.ts';
import type { Evidence, Finding } from './evidence.ts';

export function* checkAutopilot(evidence: Evidence): Generator<Finding> {
  const unmatched = new Set(evidence.piloted.values());
  for (const { event } of pilotedBids(evidence)) {
    const where = `Bid ${event.n} of game ${event.gameId}`;
    const logged = [...unmatched].find(
      ({ wallet, tx, amountRaw }) =>
        wallet === event.bidder && tx === event.tx.signature && amountRaw === event.amountRaw,
    );
    if (logged) unmatched.delete(logged);
    else yield { message: `${where} is not in its autopilot's log.`, mayHeal: true };
    if (event.amountRaw > PILOT_MAX_BID_RAW) yield { message: `${where} is over its autopilot's maximum.` };
  }
  for (const { tx, gameId } of unmatched)
    yield { message: `An autopilot logged a bid in game ${gameId}, which ${tx} does not bear out.` };
}
