/** Format 1 kept a bid as a job of kind `bid`, with flags for its state. */
import type { BidRequest } from '../client.ts';
import type { GameContext } from '../context.ts';
import { type BidState, firstState, type Grant, jobOf } from './bid.ts';

type ReleasedBid = BidRequest & {
  settling?: boolean;
  rentLent?: boolean;
  alone?: boolean;
  setbacks?: number;
};

/** Gives each its state. One that a stored transaction carries needs none: the queue follows that to its end first. */
export function adoptReleasedBids({ jobs, storage }: GameContext): void {
  storage.transactionSync(() => {
    for (const { id, input } of jobs.ofKind<ReleasedBid>('bid')) {
      const { settling, rentLent, alone: _alone, setbacks: _setbacks, ...request } = input;
      // A ceiling of nothing sends a managed bid to `reserving` when its turn comes.
      const grant: Grant = { ceilingRaw: 0n, rent: rentLent ? 'lent-if-short' : 'funder' };
      const first = firstState(request);
      const own = { grant: first.grant ?? grant };
      const state: BidState = settling
        ? { is: 'paying', since: 0, isOffered: true, ...own }
        : request.payment?.terms
          ? first
          : { is: 'ready', ...own };
      jobs.move(jobOf(id, request, state));
    }
  });
}
