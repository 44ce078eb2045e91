import { z } from 'zod';
import { agentObject, agentRunner } from '../../../durable-objects/agent/client.ts';
import type { Broker } from '../../../durable-objects/core/broker.ts';
import { listGames } from '../../../durable-objects/core/list-games.ts';
import { bidFromWallet, gameRunner } from '../../../durable-objects/game/client.ts';
import { balancesOf } from '../../../program/chain/tokens.ts';
import { type Failure, type Reason, Refusal } from '../../../schema/errors.ts';
import * as field from '../../../schema/fields.ts';
import { U64_MAX } from '../../../schema/limits.ts';
import { newOperationId } from '../../../schema/operation-id.ts';
import { type BidResult, type GameView, rawAmount } from '../../../schema/shapes.ts';
import { earlierOutcome, resultOf, runOnce, StillPending } from '../../dispatch/once.ts';
import { type Call, defineOperation } from '../../dispatch/operation.ts';
import { failureOf } from '../../dispatch/run.ts';

const MIN_REMAINING_SEC = 10;
const GAMES_CONSIDERED = 1000;
/** Refusals that come before any transaction, which is the first leg of a bid paid over x402. */
const FIRST_LEG: readonly Reason[] = [
  'below_minimum',
  'expired',
  'game_not_found',
  'spend_limit',
  'insufficient_balance',
  'paused',
  'queue_full',
];

const input = z.object({
  min_sol_lamports: field.amount
    .prefault('2000000')
    .describe('Top up first if you hold less SOL than this. 0 never does.'),
  sit_if_head_threshold_sec: field
    .integer(0, 1e9)
    .default(60)
    .describe('Do not outbid yourself with more than this left. 0 always bids.'),
  maxAmountRaw: field.positiveAmount
    .optional()
    .describe('The most to bid. Up to this, the bid also rises if others get in first.'),
  tokenMint: field.address
    .optional()
    .describe('Play in this mint and not the house token, even if it has a higher transfer fee scheduled.'),
});

const output = z.object({
  status: z.enum([
    'no_live_games',
    'sit_holding_head',
    'bid_landed',
    'play_get_me_failed',
    'play_list_games_failed',
    'play_x402_pay_failed',
    'play_bid_first_leg_failed',
    'play_bid_second_leg_failed',
  ]),
  gameId: z.number().optional(),
  amountRaw: rawAmount.optional(),
  x402_paid: z.boolean().optional(),
  x402_fee_tx: z.string().nullable().optional(),
  tx: z.string().optional(),
  topup: z.record(z.string(), z.unknown()).optional(),
  timer_remaining_sec: z.number().optional(),
  note: z.string().optional(),
  reason: z.string().optional(),
});
type Move = z.infer<typeof output>;

function remainingSec({ chain }: Broker, deadline: number): number {
  return Math.max(0, deadline - chain.nowSec);
}

function failed(status: Move['status'], { reason, message }: Failure): Move {
  return { status, reason, note: message };
}

/** A faucet that says no, for a cooldown or otherwise, does not stop the move. */
async function topUpIfLow({ agent, broker }: Call<'agent'>, minLamports: bigint): Promise<Move['topup']> {
  if (minLamports === 0n) return undefined;
  const [lamports = 0n] = await balancesOf(broker.chain, agent.address, [null]);
  if (lamports >= minLamports) return undefined;
  try {
    return resultOf(
      await agentObject(broker, agent.id).drip(newOperationId(agentRunner(agent.id)), agent.address),
    );
  } catch (error) {
    return error instanceof StillPending
      ? { operation_id: error.operationId }
      : { ok: false, reason: failureOf(error, 'play').reason };
  }
}

async function biggestPot({ broker }: Call<'agent'>, toldMint?: string): Promise<GameView | undefined> {
  const games = await listGames(broker, {
    status: 'live',
    warmup: false,
    mint: toldMint ?? broker.settings.TOKEN_MINT,
    limit: GAMES_CONSIDERED,
  });
  return games
    .filter(({ warnings }) => toldMint || !warnings.includes('fee_scheduled'))
    .filter(
      ({ deadline, effectiveMin }) =>
        remainingSec(broker, deadline) > MIN_REMAINING_SEC && BigInt(effectiveMin) < U64_MAX,
    )
    .sort((a, b) => Number(BigInt(b.tokenPot) - BigInt(a.tokenPot)))[0];
}

async function report({ broker }: Call<'agent'>, bid: () => Promise<BidResult> | BidResult): Promise<Move> {
  try {
    const { gameId, amountRaw, x402_paid, x402_fee_tx, tx, newDeadline } = await bid();
    return {
      status: 'bid_landed',
      gameId,
      amountRaw,
      x402_paid,
      x402_fee_tx,
      tx,
      timer_remaining_sec: remainingSec(broker, newDeadline),
    };
  } catch (error) {
    if (!(error instanceof Refusal) || error.failure.reason === 'idempotency_conflict') throw error;
    const { reason, details } = error.failure;
    const lacksFee =
      details?.asset === broker.settings.TOKEN_MINT &&
      BigInt(String(details.haveRaw)) < broker.settings.BID_FEE_RAW;
    return failed(
      lacksFee
        ? 'play_x402_pay_failed'
        : FIRST_LEG.includes(reason)
          ? 'play_bid_first_leg_failed'
          : 'play_bid_second_leg_failed',
      error.failure,
    );
  }
}

async function move(
  call: Call<'agent'>,
  game: GameView | undefined,
  { sit_if_head_threshold_sec: sitSec, maxAmountRaw }: z.output<typeof input>,
): Promise<Move> {
  if (!game)
    return {
      status: 'no_live_games',
      note: 'No game in this token has over 10 seconds left, leaving out those warned of as fee_scheduled. Start one with create_game and place_bid.',
    };
  const { gameId } = game;
  const timer_remaining_sec = remainingSec(call.broker, game.deadline);
  if (game.lastBidder === call.agent.address && sitSec > 0 && timer_remaining_sec > sitSec) {
    return {
      status: 'sit_holding_head',
      gameId,
      timer_remaining_sec,
      note: 'You are the head, so there is nothing to do yet.',
    };
  }
  const wantedRaw = BigInt(game.effectiveMin) + 1n;
  const terms = {
    amountRaw: maxAmountRaw !== undefined && maxAmountRaw < wantedRaw ? maxAmountRaw : wantedRaw,
    maxAmountRaw,
  };
  const bid = () =>
    runOnce(call, gameRunner(gameId), (id) => bidFromWallet(call.broker, id, gameId, call.agent, terms));
  return { gameId, timer_remaining_sec, ...(await report(call, bid)) };
}

export const playOperation = defineOperation({
  name: 'play',
  description:
    'Make one move for you: top up if SOL is low, pick the biggest house-token pot with over 10 seconds left, and bid just over its minimum unless you already lead. Read status for what happened.',
  group: 'Games',
  route: 'POST /v1/play',
  auth: 'agent',
  effect: 'money',
  input,
  output,
  async handler(args, call) {
    const earlier = await earlierOutcome<BidResult>(call);
    if (earlier) return report(call, () => resultOf(earlier));
    let step: Move['status'] = 'play_get_me_failed';
    let topup: Move['topup'];
    let game: GameView | undefined;
    try {
      [topup] = await Promise.all([topUpIfLow(call, args.min_sol_lamports), call.broker.chain.syncClock()]);
      step = 'play_list_games_failed';
      game = await biggestPot(call, args.tokenMint);
    } catch (error) {
      return { ...failed(step, failureOf(error, 'play')), topup };
    }
    return { ...(await move(call, game, args)), topup };
  },
});
