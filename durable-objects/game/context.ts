import type { JobContext } from '../core/jobs/job-object.ts';
import type { Bids } from './bids/bid.ts';
import type { Hindsight } from './bids/hindsight.ts';
import type { EventLog } from './events/event-log.ts';
import type { Follower } from './follower.ts';
import type { GameStore } from './game-store.ts';
import type { Loans } from './loans.ts';

/** What the modules of one game work with. */
export type GameContext = JobContext & {
  store: GameStore;
  log: EventLog;
  follower: Follower;
  bids: Bids;
  hindsight: Hindsight;
  loans: Loans;
};
