/**
 * Promise 8: a bid lands if it is funded, its ceiling stands, and it is ready ten confirmations before the deadline.
 * Time is counted in the journal's beats, and one in which there was an excuse does not count.
 */
import type { Beat, Call, Hindrance } from '../journal.ts';
import { arrivingRaw, bidsOf, landedBids } from './effects.ts';
import type { Evidence, Finding, GameHistory } from './evidence.ts';

const CONFIRMATIONS = 10;
/** Every bid here names its own referrer, and a batch holds five of those. */
const BIDS_PER_CONFIRMATION = 5;
const EXCUSES: Hindrance[] = ['price over the cap', 'no node answers', 'Worker down'];

type Bid = Call<'bid'>;
/** The bids that the promise covers are `owed`. For any other, this says why it does not. */
export type Standing = 'owed' | 'unfunded' | 'never ready' | 'late' | 'excused' | 'outpriced';
type Judged = { call: Bid; standing: Standing };

const firstSentAt = ({ copies }: Bid) => Math.min(...copies.map(({ sentAt }) => sentAt));
const answeredAt = ({ copies }: Bid) => Math.max(...copies.map((copy) => copy.answeredAt));
const isFreeOf = ({ hindrances }: Beat, ...more: Hindrance[]) =>
  !hindrances.some((hindrance) => [...EXCUSES, ...more].includes(hindrance));

/** The latest tick at which the bid can have become ready, or infinity if nothing shows that it did. */
function readyBy({ beats, offeredAt }: Evidence, call: Bid, paidInSlot: Map<string, bigint>): number {
  const signedAt = offeredAt.get(call.tag) ?? Infinity;
  if (call.way === 'managed' || call.way === 'mcp') {
    const askedAt = Math.min(...call.copies.map(({ lastSentAt }) => lastSentAt));
    const arrival = beats.find((beat) => beat.from > askedAt && isFreeOf(beat, 'D1 down'));
    return Math.min(signedAt, arrival?.to ?? Infinity);
  }
  // Its own try failed before the payment was found, and the credit went to another bid.
  if (call.copies.some(({ outcome }) => outcome.status === 'spent')) return signedAt;
  const slot = paidInSlot.get(call.paymentMark ?? '');
  const landedAt = (slot && beats.find((beat) => beat.slot >= slot)?.to) || Infinity;
  const confirmedAt =
    beats.find((beat) => beat.from > landedAt && isFreeOf(beat, 'history lost'))?.to ?? Infinity;
  // A bid that had failed by then, because its payment took too long, was never ready.
  return Math.min(signedAt, confirmedAt < answeredAt(call) ? confirmedAt : Infinity);
}

/** Whether the broker gave up on the RPC, at a time when no node did answer. */
function metAnOutage({ beats }: Evidence, { copies }: Bid): boolean {
  return copies.some(
    ({ outcome, lastSentAt, answeredAt }) =>
      outcome.status === 'refused' &&
      outcome.reason === 'rpc' &&
      beats.some(
        ({ from, to, hindrances }) =>
          to > lastSentAt && from < answeredAt && hindrances.includes('no node answers'),
      ),
  );
}

function ceilingStands(evidence: Evidence, game: GameHistory, call: Bid, slot: bigint): boolean {
  const lastRaw = bidsOf(game).findLast(({ tx }) => tx.slot <= slot)?.amountRaw ?? 0n;
  const leastRaw = game.mode === 'doubling' ? 2n * lastRaw : lastRaw + 1n;
  return arrivingRaw(evidence, game.asset, call.maxAmountRaw ?? call.amountRaw) >= leastRaw;
}

export function judgeBids(evidence: Evidence): Judged[] {
  const { beats, calls, farmer, games, pauper, transactions } = evidence;
  const paidInSlot = new Map(
    transactions.flatMap((tx) => (tx.failed ? [] : [[tx.signatures[1] ?? 'none', tx.slot] as const])),
  );
  const bids = calls.filter((call): call is Bid => call.kind === 'bid');
  // A payment that was sent with two bids makes only one of them ready, and only a signed batch shows which.
  for (const [mark, sharers] of Map.groupBy(bids, ({ paymentMark }) => paymentMark))
    if (mark && sharers.length > 1) paidInSlot.delete(mark);
  const byGame = Map.groupBy(bids, ({ gameId }) => gameId);

  return games.flatMap((game) => {
    const deadline = bidsOf(game).at(-1)?.deadline ?? 0;
    const inTime = beats.filter(({ chainSec }) => chainSec < deadline);
    const rivals = (byGame.get(game.gameId) ?? []).map((call) => ({
      call,
      from: firstSentAt(call),
      to: answeredAt(call),
    }));

    function standingOf(call: Bid): Standing {
      // One of the farmer's withdrawals may empty its wallet at any time.
      if (call.wallet === pauper || call.wallet === farmer) return 'unfunded';
      const readyAt = readyBy(evidence, call, paidInSlot);
      if (readyAt === Infinity) return 'never ready';
      const left = inTime.filter(({ from }) => from > readyAt);
      if (left.length < CONFIRMATIONS) return 'late';
      const waitedFrom = Math.min(readyAt, answeredAt(call));
      const ahead = rivals.filter(
        (other) => other.call !== call && other.from < waitedFrom && other.to > waitedFrom,
      );
      const due = left.filter((beat) => isFreeOf(beat))[
        CONFIRMATIONS - 1 + Math.floor(ahead.length / BIDS_PER_CONFIRMATION)
      ];
      if (!due || metAnOutage(evidence, call)) return 'excused';
      // A ceiling that still stood when the bid was refused is no reason for the refusal.
      const ended = beats.find(({ to }) => to > answeredAt(call)) ?? due;
      return ceilingStands(evidence, game, call, ended.slot < due.slot ? ended.slot : due.slot)
        ? 'owed'
        : 'outpriced';
    }
    return rivals.map(({ call }) => ({ call, standing: standingOf(call) }));
  });
}

export function* checkTimely(evidence: Evidence): Generator<Finding> {
  const landed = new Set(landedBids(evidence).map(({ call }) => call));
  for (const { call, standing } of judgeBids(evidence)) {
    if (standing === 'owed' && !landed.has(call))
      yield { message: `A bid in game ${call.gameId} was made in time, and did not land.`, call };
  }
}
