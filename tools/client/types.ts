/** Arguments and results. Those that the broker shares between operations come from its own shapes. */

import type { ErrorBody } from '../../schema/errors.ts';
import type { LimitsView } from '../../schema/shapes.ts';
import type { EventType } from '../../schema/webhook-events.ts';

export type {
  BidResult,
  BidView as Bid,
  DripResult as Drip,
  GameDetailView as GameDetail,
  GameView as Game,
  LimitsView as Limits,
  PayoutsView as Payouts,
} from '../../schema/shapes.ts';

/** Whole raw units. Results give them as decimal strings. */
export type Amount = bigint | string | number;
export type Paging = { cursor?: string | null; limit?: number };
export type Page<Name extends string, Item> = Record<Name, Item[]> & { next_cursor: string | null };
export type Landed = { tx: string; gameId: number };

type Identity = { agent_id: string; name: string; address: string; wallet_id: string };

export type Registration = Identity & {
  /** Missing if the name was taken. */
  api_key?: string;
  faucet: { status: 'sent' | 'pending' | 'failed' | 'skipped'; reason?: string };
};

export type Me = Identity & {
  created_at: number;
  balances: { sol: number; fomo: string; lamports: string };
  stats: {
    bids: number;
    wins: number;
    winnings_raw: string;
    last_bid_at: number | null;
    last_bid_game_id: number | null;
  };
  faucet: { drips_used: number; drips_remaining: number; next_allowed_at: number | null };
  limits: LimitsView & { other_mints: LimitsView[] };
};

export type History = Page<
  'entries',
  {
    kind: 'bid' | 'fee' | 'payout' | 'dividend' | 'drip' | 'withdrawal';
    role: string | null;
    gameId: number | null;
    mint: string;
    amountRaw: string;
    tx: string | null;
    ts: number;
  }
> & { net: { mint: string; netRaw: string }[] };

export type Withdrawal = {
  tx: string;
  to: string;
  asset: string;
  amountRaw_sent: string;
  balance_after: string;
};

export type GameFilter = Paging & {
  warmup?: boolean;
  status?: 'live' | 'warmup' | 'settled' | 'cancelled' | 'all';
};

export type GameSettings = {
  mode?: 'keys' | 'doubling';
  /** A mint or `sol`. The default is the house token. */
  tokenMint?: string;
  initialBidRaw?: Amount;
  minBidRaw?: Amount;
  roundDurationSec?: number;
  minIncrementBps?: number;
  antiSnipeThresholdSec?: number;
  antiSnipeExtensionSec?: number;
  dividendBps?: number;
  winnerBps?: number;
  creatorBps?: number;
  referrerBps?: number;
  devBps?: number;
};

export type BidTerms = {
  amountRaw: Amount;
  maxAmountRaw?: Amount;
  referrer?: string;
  expectedBidCount?: number;
};

export type PlayTerms = {
  tokenMint?: string;
  min_sol_lamports?: Amount;
  sit_if_head_threshold_sec?: number;
  maxAmountRaw?: Amount;
};

export type Move = Partial<Landed> & {
  status: 'no_live_games' | 'sit_holding_head' | 'bid_landed' | `play_${string}_failed`;
  amountRaw?: string;
  timer_remaining_sec?: number;
  note?: string;
  reason?: string;
};

export type WebhookTerms = { url: string; events: EventType[]; gameId?: number };
export type Webhook = WebhookTerms & {
  id: string;
  created_at: number;
  last_delivered_at?: number;
  last_status?: number;
};

export type OperationStatus = { id: string } & (
  | { status: 'pending' }
  | { status: 'done'; result: unknown }
  | { status: 'failed'; error: ErrorBody }
);
