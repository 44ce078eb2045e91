/** Whether to bid in one game, and how much. Pure: the time is passed in. */
import type { Strategy, Tuning } from '../../schema/tower.ts';
import type { Prospect } from '../tower/client.ts';

export type Orders = {
  wallet: string;
  strategy: Exclude<Strategy, 'idle'>;
  maxBidRaw: bigint;
  aggressionBps: number;
  tuning: Tuning;
  /** When the cooldown of the last bid ends. */
  readyAt: number;
};

export const WAITS = {
  is_head: 'The wallet is the head.',
  not_started: 'The game has no bid yet, so its clock has not started.',
  too_early: 'The last seconds have not come.',
  too_late: 'Half of the round has passed.',
  enough_keys: 'The wallet has made custom.max_keys bids in this game.',
  not_joined: 'The wallet has not bid in this game, so it has no head to retake.',
  fee_scheduled:
    "The game's mint has a higher transfer fee scheduled. Name it as custom.asset to play anyway.",
  over_max_bid: 'The lowest bid that the game takes is above max_bid_raw.',
  cooldown: 'cooldown_sec has not passed since the last bid.',
} as const;

/** Without `until`, only a change in the game or the config can end the wait. */
export type Wait = { wait: keyof typeof WAITS; until?: number };
export type Verdict = Wait | { bidRaw: bigint };

const DEFAULT_MAX_KEYS = 3;
const DEFAULT_SNIPE_SEC = 10;
const LEAST_SNIPE_SEC = 2;

type Objection = (game: Prospect, orders: Orders, now: number) => Wait | undefined;

const STRATEGIES: Record<Orders['strategy'], Objection> = {
  sniper({ deadlineAt, lastBidder, roundDurationSec }, { tuning, wallet }, now) {
    if (deadlineAt === null) return { wait: 'not_started' };
    if (lastBidder === wallet) return { wait: 'is_head' };
    const fittedSec = Math.max(LEAST_SNIPE_SEC, Math.min(DEFAULT_SNIPE_SEC, roundDurationSec / 3));
    const until = Math.floor(deadlineAt - (tuning.snipe_sec ?? fittedSec) * 1000);
    return now < until ? { wait: 'too_early', until } : undefined;
  },

  accumulator({ deadlineAt, lastBidder, mode, ownBids, roundDurationSec }, { tuning, wallet }, now) {
    if (ownBids >= (tuning.max_keys ?? DEFAULT_MAX_KEYS)) return { wait: 'enough_keys' };
    // A key is worth having even as the head. Doubling one's own bid is not.
    if (mode === 'doubling' && lastBidder === wallet) return { wait: 'is_head' };
    return deadlineAt !== null && deadlineAt - now < roundDurationSec * 500
      ? { wait: 'too_late' }
      : undefined;
  },

  defender({ gameId, lastBidder, ownBids }, { tuning, wallet }) {
    if (lastBidder === wallet) return { wait: 'is_head' };
    return ownBids === 0 && tuning.gameId !== gameId ? { wait: 'not_joined' } : undefined;
  },
};

export function judge(game: Prospect, orders: Orders, now: number): Verdict {
  const { aggressionBps, maxBidRaw, readyAt, strategy } = orders;
  if (game.feeWillRise && orders.tuning.asset !== game.asset) return { wait: 'fee_scheduled' };
  const objection = STRATEGIES[strategy](game, orders, now);
  if (objection) return objection;
  if (game.leastRaw > maxBidRaw) return { wait: 'over_max_bid' };
  if (now < readyAt) return { wait: 'cooldown', until: readyAt };
  const wantedRaw = game.leastRaw + (game.leastRaw * BigInt(aggressionBps)) / 10_000n;
  return { bidRaw: wantedRaw < maxBidRaw ? wantedRaw : maxBidRaw };
}
