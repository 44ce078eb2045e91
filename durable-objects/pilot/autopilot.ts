/** One turn of a wallet's autopilot: finish the bid in flight, or look at the games and start at most one. */

import type { Address } from '@solana/kit';
import { eq } from 'drizzle-orm';
import { type Reason, Refusal } from '../../schema/errors.ts';
import { CALLER_WAIT_MS } from '../../schema/limits.ts';
import { newOperationId, type OperationState } from '../../schema/operation-id.ts';
import { PILOT_STATUSES, pilotStatus } from '../../schema/pilot-status.ts';
import type { Settings } from '../../schema/settings.ts';
import type { BidResult } from '../../schema/shapes.ts';
import { agents } from '../../schema/tables.ts';
import type { ConfigView } from '../../schema/tower.ts';
import { type Tuning, tuningShape } from '../../schema/tower.ts';
import { AGAIN, type JobContext } from '../core/jobs/job-object.ts';
import { bidFromWallet, gameObject, gameRunner } from '../game/client.ts';
import type { GameScope, Prospect } from '../tower/client.ts';
import { towerObject } from '../tower/client.ts';
import type { Equipment } from './equipment.ts';
import type { Attempt, Logbook } from './logbook.ts';
import { judge, type Orders, WAITS } from './strategies.ts';

export type PilotContext = JobContext & { wallet: Address; equipment: Equipment; logbook: Logbook };
type Choice = { game: Prospect; bidRaw: bigint };

const FIRST_BACKOFF_MS = 1000;
const LONGEST_BACKOFF_MS = 5 * 60_000;
/** Another bid got in first. Its event is on the way, and nothing is to be gained before it comes. */
const LOST_RACE: readonly Reason[] = ['bid_count_mismatch', 'below_minimum'];

function scopeOf({ TOKEN_MINT }: Settings, { asset, gameId }: Tuning): GameScope {
  const named = asset === 'fomo' ? TOKEN_MINT : asset;
  return { asset: named ?? (gameId ? null : TOKEN_MINT), gameId: gameId ?? null };
}

function record(
  { logbook, storage }: PilotContext,
  attempt: Attempt,
  state: OperationState<BidResult>,
): void {
  if (state.status === 'pending') return;
  const { id: operation_id, gameId } = attempt;
  const { n, amountRaw } = state.status === 'done' ? state.result : attempt;
  const { holds, lastBidAt } = logbook.flight;
  const now = Date.now();
  const lostRace = state.status === 'failed' && LOST_RACE.includes(state.failure.reason);
  const isSetback = state.status === 'failed' && !lostRace;
  const isContested = lostRace || holds[gameId]?.isContested;
  const failures = holds[gameId]?.failures ?? 0;
  const hold = isSetback
    ? {
        n: 0,
        until: now + Math.min(FIRST_BACKOFF_MS * 2 ** failures, LONGEST_BACKOFF_MS),
        failures: failures + 1,
      }
    : { n, until: 0, failures: 0 };
  const ownBids = attempt.ownBids - (state.status === 'done' ? 0 : 1);
  storage.transactionSync(() => {
    logbook.update({
      attempt: null,
      holds: { ...holds, [gameId]: { ...hold, ownBids, isContested } },
      // Counted from the landing, since a bid may wait its turn for any length of time.
      lastBidAt: state.status === 'done' ? now : lastBidAt,
    });
    const outcome =
      state.status === 'done'
        ? { action: 'bid' as const, reason: 'bid_landed', message: 'The bid landed.', tx: state.result.tx }
        : { action: 'failed' as const, reason: state.failure.reason, message: state.failure.message };
    logbook.note({ gameId, ...outcome, amountRaw, operation_id });
  });
}

/** The game says what became of the bid. If it never arrived, it is kept from arriving later. */
async function resume(context: PilotContext, attempt: Attempt): Promise<void> {
  const game = gameObject(context.broker, attempt.gameId);
  await game.preclude(attempt.id);
  record(
    context,
    attempt,
    (await game.awaitOperation(attempt.id, CALLER_WAIT_MS)) as OperationState<BidResult>,
  );
}

async function bid(
  context: PilotContext,
  { game, bidRaw }: Choice,
  { version, config }: ConfigView,
): Promise<void> {
  const { broker, equipment, logbook, wallet } = context;
  const agent = await broker.db.select().from(agents).where(eq(agents.address, wallet)).get();
  if (!agent) throw new Error("A floor's managed wallet has no agent");
  // The config may have changed, or the floor been released, while D1 answered.
  if (!(await towerObject(broker).floorOf(wallet)) || equipment.config()?.version !== version) return;
  const { gameId } = game;
  const id = newOperationId(gameRunner(gameId));
  const attempt = {
    id,
    gameId,
    n: game.totalBids + 1,
    ownBids: game.ownBids + 1,
    amountRaw: bidRaw.toString(),
  };
  logbook.update({ attempt });
  // The count keeps a decision from landing on any state but the one that it was made on. A rival could use that to
  // keep the pilot out for ever, so once it has lost a race in a game, its bids there rise instead.
  const terms = logbook.flight.holds[gameId]?.isContested
    ? { maxAmountRaw: BigInt(config.max_bid_raw) }
    : { expectedBidCount: attempt.n };
  try {
    record(context, attempt, await bidFromWallet(broker, id, gameId, agent, { amountRaw: bidRaw, ...terms }));
  } catch (error) {
    // Any other error leaves it open whether the bid started, and the next turn asks the game.
    if (!(error instanceof Refusal) || error.failure.reason !== 'paused') throw error;
    record(context, attempt, { status: 'failed', id, failure: error.failure });
  }
}

/** The first game to bid in. Notes why not for those before it, and when to look again. */
function choose({ logbook }: PilotContext, games: Prospect[], orders: Orders): Choice | undefined {
  const now = Date.now();
  const { holds } = logbook.flight;
  const kept = Object.entries(holds).filter(([id]) => games.some(({ gameId }) => gameId === Number(id)));
  if (kept.length < Object.keys(holds).length) logbook.update({ holds: Object.fromEntries(kept) });
  for (const prospect of games) {
    const { gameId, deadlineAt, totalBids } = prospect;
    const { n = 0, until: heldUntil = 0, ownBids = 0 } = holds[gameId] ?? {};
    if (totalBids < n) continue;
    const game = { ...prospect, ownBids: Math.max(ownBids, prospect.ownBids) };
    const verdict = judge(game, orders, now);
    if ('bidRaw' in verdict && now >= heldUntil) return { game, ...verdict };
    if ('wait' in verdict)
      logbook.note({ gameId, action: 'wait', reason: verdict.wait, message: WAITS[verdict.wait] });
    const until = 'wait' in verdict ? verdict.until : heldUntil;
    if (until !== undefined && until < (deadlineAt ?? Number.POSITIVE_INFINITY)) logbook.wakeBy(until);
  }
  return undefined;
}

export async function fly(context: PilotContext): Promise<typeof AGAIN | undefined> {
  const { broker, equipment, logbook, wallet } = context;
  const { attempt, lastBidAt } = logbook.flight;
  if (attempt) return resume(context, attempt).then(() => AGAIN);
  const equipped = equipment.config();
  if (!equipped) return undefined;
  const { strategy, max_bid_raw, cooldown_sec, aggression_bps: aggressionBps, custom } = equipped.config;
  const tuning = tuningShape.parse(custom);
  const { floor, games } = await towerObject(broker).brief(wallet, scopeOf(broker.settings, tuning));
  const status = pilotStatus(floor, equipped);
  if (status !== 'active' || strategy === 'idle') {
    logbook.note({ gameId: null, action: 'wait', reason: status, message: PILOT_STATUSES[status] });
    return undefined;
  }
  if (games.length === 0)
    logbook.note({
      gameId: null,
      action: 'wait',
      reason: 'no_games',
      message: 'No open game fits the config.',
    });
  const readyAt = lastBidAt + cooldown_sec * 1000;
  const choice = choose(context, games, {
    wallet,
    strategy,
    maxBidRaw: BigInt(max_bid_raw),
    aggressionBps,
    tuning,
    readyAt,
  });
  return choice && bid(context, choice, equipped).then(() => AGAIN);
}
