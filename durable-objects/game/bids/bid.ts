/**
 * A bid's states, and the moves between them. A bid is one job, in one state at a time, until it lands or is refused.
 *
 *   reserving ──► held ──► paying ──► ready ◄──► sent ──► landed
 *       ├───────────────────────────────▲
 *       └──► deferred, which goes on as `reserving` would
 *
 * A managed bid starts in `reserving`, and an own-wallet bid in `held`. A bid with nothing to settle passes over
 * `held` and `paying`. Any state but `sent` can end in a refusal.
 */
import type { BatchBid } from '../../../program/client/batch.ts';
import type { Failure } from '../../../schema/errors.ts';
import type { Job, JobStore, NewJob } from '../../core/jobs/job-store.ts';
import { Signal } from '../../core/signal.ts';
import type { BidRequest } from '../client.ts';

/** What a bid may spend: its ceiling as the agent's limits lowered it, and whose rent. */
export type Grant = { ceilingRaw: bigint; rent: BatchBid['rent']; whyNoLoan?: Failure };

export type BidState =
  /** Asks the agent's limits and the sponsoring budget for a grant. Until `holdsPlaceUntil`, no later bid passes it. */
  | { is: 'reserving'; holdsPlaceUntil: number; grant?: Grant }
  /** Would fit the agent's daily limit but for the ceilings of its other bids. It has no place in line until it does. */
  | { is: 'deferred'; grant?: Grant }
  /** Its x402 payment is not sent until the bid would stand after those ahead of it. */
  | { is: 'held'; since: number; grant: Grant }
  /** Its payment is being settled. Once `isOffered`, only the payment's fate can move it on. */
  | { is: 'paying'; since: number; isOffered: boolean; grant: Grant }
  /** Waits in line for the next version of the batch. */
  | { is: 'ready'; grant: Grant }
  /** A version that carries it may be out. Only proof that none can still run takes it back. */
  | { is: 'sent'; grant: Grant };

export type StateName = BidState['is'];
type Stored<Name extends StateName = StateName> = {
  request: BidRequest;
  state: Extract<BidState, { is: Name }>;
};
export type Bid<Name extends StateName = StateName> = Stored<Name> &
  Pick<Job, 'id' | 'position' | 'createdAt'>;
export type QueuedBid = Bid<'ready' | 'sent'>;
export type BidJob<Name extends StateName> = Job<Stored<Name>>;

const MOVES: Record<StateName, readonly StateName[]> = {
  reserving: ['deferred', 'held', 'ready'],
  deferred: ['held', 'ready'],
  // It goes back to `reserving` when the price passes a ceiling that the limits had lowered.
  held: ['paying', 'reserving'],
  paying: ['paying', 'ready'],
  ready: ['sent', 'reserving'],
  sent: ['ready'],
};

const QUEUE = { kind: 'bidQueued', lane: 'bids' } as const;

/** The handler that works on each state. With no lane, bids in that state run side by side. */
const JOBS = {
  reserving: { kind: 'bidReserving' },
  deferred: { kind: 'bidDeferred' },
  held: { kind: 'bidHeld', lane: 'held' },
  paying: { kind: 'bidPaying' },
  ready: QUEUE,
  sent: QUEUE,
} as const satisfies Record<StateName, Pick<NewJob, 'kind' | 'lane'>>;

export type BidJobKind = (typeof JOBS)[StateName]['kind'];

/** A healthy Agent object answers in a small part of this. */
const PLACE_HELD_MS = 2000;

export function reserving(grant?: Grant): BidState {
  return { is: 'reserving', holdsPlaceUntil: Date.now() + PLACE_HELD_MS, grant };
}

export function granted({ payment }: BidRequest, grant: Grant): BidState {
  return payment?.terms ? { is: 'held', since: Date.now(), grant } : { is: 'ready', grant };
}

export function firstState(request: BidRequest): BidState {
  return request.wallet ? reserving() : granted(request, { ceilingRaw: request.amountRaw, rent: 'lent' });
}

export function bidOf<Name extends StateName>({ id, position, createdAt, input }: BidJob<Name>): Bid<Name> {
  return { id, position, createdAt, ...input };
}

export function jobOf(id: string, request: BidRequest, state: BidState): NewJob<Stored> {
  return { id, ...JOBS[state.is], input: { request, state } };
}

/** A game's bids that have not ended. */
export class Bids {
  /** Notified by whatever a waiting bid may be waiting for: another's move or end, a read of the game, a fate. */
  readonly changed = new Signal();
  readonly #jobs: JobStore;
  readonly #wokeAt = Date.now();

  constructor(jobs: JobStore) {
    this.#jobs = jobs;
  }

  add(id: string, request: BidRequest): void {
    this.#jobs.add(jobOf(id, request, firstState(request)));
    this.changed.notify();
  }

  get<Name extends StateName = StateName>(id: string): Bid<Name> | undefined {
    const job = this.#jobs.get<Stored<Name>>(id);
    return job && bidOf(job);
  }

  /** A bid keeps its place in line, except that one that was deferred or paying takes its place now. */
  move({ id, request, state: from }: Bid, to: BidState): void {
    if (!MOVES[from.is].includes(to.is)) throw new Error(`A bid cannot go from ${from.is} to ${to.is}`);
    this.#jobs.move(
      jobOf(id, request, to),
      to.is === 'ready' && (from.is === 'paying' || from.is === 'deferred'),
    );
    this.changed.notify();
  }

  in<Name extends Exclude<StateName, 'ready' | 'sent'>>(name: Name): Bid<Name>[] {
    return this.#jobs.ofKind<Stored<Name>>(JOBS[name].kind).map(bidOf);
  }

  /** Those that are ready or sent, in the order in which they will land. */
  queue(limit = -1): QueuedBid[] {
    return this.#jobs.inLane<Stored<'ready' | 'sent'>>(QUEUE.lane, limit).map(bidOf);
  }

  count(...names: StateName[]): number {
    return this.#jobs.countKinds(
      ...(names.length > 0 ? names.map((name) => JOBS[name]) : Object.values(JOBS)).map(({ kind }) => kind),
    );
  }

  /** The first place that a bid is holding while it reserves. After a restart each is given its time again. */
  heldPlace(): { position: number; until: number } | undefined {
    return this.in('reserving')
      .filter(({ request }) => !request.payment?.terms)
      .map(({ position, state }) => ({
        position,
        until: Math.max(state.holdsPlaceUntil, this.#wokeAt + PLACE_HELD_MS),
      }))
      .find(({ until }) => until > Date.now());
  }
}
