// A user's program, written against this release's typed client. It is compiled and never run.
import type * as Api from 'lastbid';
import { Lastbid, LastbidError, verifyWebhook, WebhookVerificationError } from 'lastbid';

type Landed = { tx: string; gameId: number };
type Payout = { address: string; amountRaw: string };
type Payouts = Record<'winner' | 'creator' | 'dev', Payout & { paid: boolean; tx: string | null }>;
type Limits = {
  mint: string;
  max_bid_raw: string | null;
  daily_spend_raw: string | null;
  spent_today_raw: string;
};
type Identity = Record<'agent_id' | 'name' | 'address' | 'wallet_id', string>;
type Game = Record<
  'gameId' | 'deadline' | 'totalBids' | 'keys' | 'tokenDecimals' | 'roundDurationSec',
  number
> &
  Record<
    'creator' | 'tokenPot' | 'effectiveMin' | 'tokenMint' | 'status' | 'mode' | 'address' | 'vault',
    string
  > & {
    lastBidder: string | null;
    gameOver: boolean;
  };
type Webhook = { id: string; url: string; events: string[]; created_at: number; last_status?: number };

export type Exported = [
  Api.Amount,
  Api.Bid,
  Api.BidResult,
  Api.BidTerms,
  Api.CallOptions,
  Api.ClientOptions,
  Api.ClientReason,
  Api.Delivery,
  Api.Drip,
  Api.EventData,
  Api.EventType,
  Api.Game,
  Api.GameDetail,
  Api.GameFilter,
  Api.GameSettings,
  Api.History,
  Api.Landed,
  Api.Limits,
  Api.Me,
  Api.Move,
  Api.OperationStatus,
  Api.Page<'games', Api.Game>,
  Api.Paging,
  Api.Payouts,
  Api.PlayTerms,
  Api.Registration,
  Api.Webhook,
  Api.WebhookEvent,
  Api.WebhookTerms,
  Api.Withdrawal,
];

const url = 'http://127.0.0.1:8787';
const broker = new Lastbid({ url });
export const tuned = new Lastbid({ url, apiKey: 'key', fetch, retries: 1, pendingTimeoutMs: 1 });
const options = { idempotencyKey: 'once', signal: AbortSignal.abort() };
const paging = { cursor: null as string | null, limit: 1 };
const amount = 1n as bigint | string | number;

export const agents: Promise<
  [
    Identity & { api_key?: string; faucet: { status: string; reason?: string } },
    { api_key: string },
    Identity & {
      created_at: number;
      balances: { sol: number; fomo: string; lamports: string };
      stats: { bids: number; wins: number; winnings_raw: string; last_bid_at: number | null };
      faucet: { drips_used: number; drips_remaining: number; next_allowed_at: number | null };
      limits: Limits & { other_mints: Limits[] };
    },
    {
      entries: { kind: string; gameId: number | null; mint: string; amountRaw: string; ts: number }[];
      net: { mint: string; netRaw: string }[];
      next_cursor: string | null;
    },
    Limits,
    { tx: string; sol_lamports_sent: string; fomo_raw_sent: string; drips_remaining: number },
    Record<'tx' | 'to' | 'asset' | 'amountRaw_sent' | 'balance_after', string>,
  ]
> = Promise.all([
  broker.registerAgent('ada', options),
  broker.rotateKey(options),
  broker.getMe(options),
  broker.getHistory(paging, options),
  broker.setLimits({ max_bid_raw: amount, daily_spend_raw: amount, mint: 'sol' }, options),
  broker.topup(options),
  broker.withdraw({ to: 'address', asset: 'sol', amountRaw: amount }, options),
]);

export const reads: Promise<
  [
    { games: Game[]; next_cursor: string | null },
    Game & { yourKeys?: number; yourClaimableDividend?: string; payouts?: Payouts },
    Game,
    { bids: { n: number; bidder: string; amountRaw: string; ts: number; tx: string | null }[] },
  ]
> = Promise.all([
  broker.listGames(
    { ...paging, warmup: true, status: 'all' as 'live' | 'warmup' | 'settled' | 'cancelled' | 'all' },
    options,
  ),
  broker.getGame(1, options),
  broker.waitForGame(1, { afterBids: 1, timeoutSec: 1 }, options),
  broker.listBids(1, paging, options),
]);

export const moves: Promise<
  [
    Landed & { creator: string; config: Record<string, string | number> },
    Landed &
      Record<'bidder' | 'amountRaw' | 'newEffectiveMin' | 'operation_id', string> &
      Record<'n' | 'newDeadline' | 'keysIssued', number> & { isHead: boolean; x402_fee_tx: string | null },
    Partial<Landed> & { status: string; amountRaw?: string; timer_remaining_sec?: number; reason?: string },
    { tx: string | null; gameId: number; payouts: Payouts },
    Landed & { claimedRaw: string },
    Landed & { keysBefore: number; keysAfter: number },
    Landed,
  ]
> = Promise.all([
  broker.createGame(
    {
      mode: 'keys' as 'keys' | 'doubling',
      tokenMint: 'sol',
      initialBidRaw: amount,
      minBidRaw: amount,
      roundDurationSec: 1,
      minIncrementBps: 1,
      antiSnipeThresholdSec: 1,
      antiSnipeExtensionSec: 1,
      dividendBps: 1,
      winnerBps: 1,
      creatorBps: 1,
      referrerBps: 1,
      devBps: 1,
    },
    options,
  ),
  broker.placeBid(
    1,
    { amountRaw: amount, maxAmountRaw: amount, referrer: 'address', expectedBidCount: 1 },
    options,
  ),
  broker.play({ min_sol_lamports: amount, sit_if_head_threshold_sec: 1, maxAmountRaw: amount }, options),
  broker.claimWinnings(1, options),
  broker.claimDividend(1, options),
  broker.burnKey(1, options),
  broker.cancelGame(1, options),
]);

export const webhooks: Promise<
  [Webhook & { secret: string }, { webhooks: Webhook[] }, { deleted: true; id: string }]
> = Promise.all([
  broker.registerWebhook(
    { url, events: ['outbid', 'bid_landed', 'settle', 'dividend_accrued'], gameId: 1 },
    options,
  ),
  broker.listWebhooks(options),
  broker.deleteWebhook('id', options),
]);

export const withoutOptions = [
  broker.registerAgent('ada'),
  broker.rotateKey(),
  broker.getMe(),
  broker.getHistory(),
  broker.setLimits({}),
  broker.topup(),
  broker.withdraw({ to: 'address', asset: 'sol', amountRaw: 'all' }),
  broker.listGames(),
  broker.getGame(1),
  broker.waitForGame(1),
  broker.listBids(1),
  broker.createGame(),
  broker.createGame({}),
  broker.placeBid(1, { amountRaw: 1 }),
  broker.play(),
  broker.play({}),
  broker.claimWinnings(1),
  broker.claimDividend(1),
  broker.burnKey(1),
  broker.cancelGame(1),
  broker.getOperation('id'),
  broker.registerWebhook({ url, events: ['settle'] }),
  broker.listWebhooks(),
  broker.deleteWebhook('id'),
];

export async function outcome(id: string): Promise<unknown> {
  const operation = await broker.getOperation(id, options);
  if (operation.status === 'failed') return operation.error satisfies { reason: string; retriable: boolean };
  return operation.status === 'done' ? operation.result : operation.id;
}

export function explain(error: unknown): string | undefined {
  if (error instanceof WebhookVerificationError) return error.message;
  if (!(error instanceof LastbidError)) return undefined;
  error satisfies { error?: string; retriable: boolean; details: Record<string, unknown>; status?: number };
  return error.reason === 'no_answer' || error.reason === 'still_pending'
    ? error.idempotencyKey
    : error.reason;
}

type BidData = Record<'n' | 'deadline', number> &
  Record<'bidder' | 'amountRaw' | 'tokenPot' | 'effectiveMin', string>;

export async function receive(
  body: string | Uint8Array | ArrayBuffer,
  headers: Headers | Record<string, string | string[] | undefined>,
): Promise<void> {
  await verifyWebhook({ secret: 'secret', body, headers, toleranceSec: 1 });
  const event = await verifyWebhook({ secret: 'secret', body, headers });
  event satisfies { id: string; ts: number; gameId: number };
  if (event.type === 'outbid') {
    event.data satisfies BidData & { wasHead: boolean };
    event.data satisfies { wallet: string; seq: number; tokenMint: string; tx: string | null };
  }
  if (event.type === 'bid_landed') event.data satisfies BidData & { yourKeys: number };
  if (event.type === 'dividend_accrued') {
    event.data satisfies { cause: string; amountRaw: string; yourKeys: number; divPerKeyScaled: string };
  }
  if (event.type === 'settle') {
    event.data satisfies { winner: string; tokenPot: string; youWon: boolean; yourPayoutRaw: string };
    event.data.payouts satisfies Record<'winner' | 'creator' | 'dev', Payout> & { ref?: Payout };
  }
}
