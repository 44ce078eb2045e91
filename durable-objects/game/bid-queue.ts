/**
 * Takes a game's bids in order. Each turn either settles the payment of the first bid, or sends as many of the
 * first bids as one transaction holds.
 */
import { PLAYER_SIZE } from '../../program/accounts.ts';
import { type Failure, failure, Refusal } from '../../schema/errors.ts';
import { logError } from '../../schema/log.ts';
import { reserveSpend } from '../agent/spend-reservation.ts';
import { SigningRefusal } from '../custody/wallets.ts';
import { AGAIN, type Handler } from '../jobs/job-object.ts';
import type { Job } from '../jobs/job-store.ts';
import type { Plan, Sent } from '../jobs/sender.ts';
import { ensureTokenAccounts } from '../lobby/token-accounts.ts';
import { paid } from '../payments/payment.ts';
import { settlementId, settlePayment } from '../payments/settle.ts';
import { sponsor } from '../quota/sponsor.ts';
import { closedToBids, refreshIfDue, shortfall, sponsorshipOf } from './bid-checks.ts';
import { afterBid, type BidOrder, priceBid } from './bid-order.ts';
import { BID_LANE, finishBids, refuseBid } from './bid-outcome.ts';
import { type BidNote, culpritOf, planBids, type Turn } from './bid-transaction.ts';
import type { GameContext } from './context.ts';

/** Ten bids, their fees and their inner calls stay within a transaction's 64 instructions and 12 signatures. */
const BIDS_PER_TRANSACTION = 10;
const LOOKAHEAD = 3 * BIDS_PER_TRANSACTION;
const MAX_SETBACKS = 4;
/** This close to the deadline, a bid pays more for block space. */
const URGENT_MS = 15_000;
/** The program's answers when the chain has moved on without the broker. */
const OVERTAKEN = new Set(['bid_count_mismatch', 'below_minimum', 'expired', 'round_settled']);

/** The first bids that stand if each lands after the one before. Refuses those at the front that do not. */
function nextTurns(context: GameContext): Turn[] {
  const { transferFee } = context.store.record;
  const closed = closedToBids(context);
  const turns: Turn[] = [];
  let { game } = context.store;
  for (const { id, input: order } of context.jobs.inLane<BidOrder>(BID_LANE, LOOKAHEAD)) {
    if (order.payment?.terms || turns.length === BIDS_PER_TRANSACTION) break;
    const priced = closed ?? priceBid(game, transferFee, order);
    if (!('reason' in priced)) {
      turns.push({ ...priced, id, order });
      game = afterBid(game, priced);
    } else if (turns.length === 0) {
      refuseBid(context, id, order, priced);
    } else if (priced.reason !== 'below_minimum') {
      // It may stand after the next bid, which must then not pass it. One that is too low stays too low.
      break;
    }
  }
  return turns;
}

/** Counts the bid against its agent's limits, or refuses it. */
async function withinLimits(context: GameContext, { id, order, sentRaw }: Turn): Promise<boolean> {
  const refusal =
    order.wallet &&
    (await reserveSpend(context.broker, order.wallet.id, {
      id,
      token: context.store.game.token,
      amountRaw: sentRaw,
    }));
  if (refusal) refuseBid(context, id, order, refusal);
  return !refusal;
}

async function plan(context: GameContext, microLamports: bigint): Promise<Plan<BidNote> | undefined> {
  const turns = nextTurns(context);
  const verdicts = await Promise.all(turns.map((turn) => withinLimits(context, turn)));
  if (turns.length === 0 || verdicts.includes(false)) return undefined;
  return planBids(context.broker, context.store.game, turns, microLamports);
}

/** Leaves the bid for another try, unless it has had its share of them. */
function setBack(
  context: GameContext,
  { id, input }: Job<BidOrder>,
  cause: Failure,
  change: Partial<BidOrder> = {},
): void {
  const setbacks = (input.setbacks ?? 0) + 1;
  if (setbacks >= MAX_SETBACKS) refuseBid(context, id, input, cause);
  else context.jobs.rewrite(id, { ...input, ...change, setbacks });
}

/** Works out why the chain refused one bid, mends what the broker can, and refuses the bid otherwise. */
async function recover(
  context: GameContext,
  job: Job<BidOrder>,
  sentRaw: bigint,
  cause: Failure,
): Promise<void> {
  const { broker, follower, log, store } = context;
  const { id, input: order } = job;
  const seqBefore = store.game.seq;
  await follower.refresh();
  if (closedToBids(context) || (OVERTAKEN.has(cause.reason) && store.game.seq > seqBefore)) return;
  if (OVERTAKEN.has(cause.reason))
    return cause.reason === 'expired' ? refuseBid(context, id, order, cause) : setBack(context, job, cause);

  const lack =
    order.wallet &&
    (await shortfall(context, order.bidder, sentRaw, order.payment ? 0n : broker.settings.BID_FEE_RAW));
  if (lack) return refuseBid(context, id, order, lack);
  const mayLackRent =
    order.wallet && !order.rentLent && store.game.mode === 'keys' && !log.holder(order.bidder);
  if (cause.reason === 'insufficient_balance' && mayLackRent) {
    // A mainnet drip covers fees but not a player account. The rent comes back when the game closes.
    await sponsor(broker, {
      id: `rent:${id}`,
      payer: order.bidder,
      lamports: await broker.chain.rent(PLAYER_SIZE),
    });
    return setBack(context, job, cause, { rentLent: true });
  }
  if (cause.reason !== 'transaction_failed') return refuseBid(context, id, order, cause);
  const feeToken = (!order.wallet && store.game.token) || broker.settings.houseToken;
  await ensureTokenAccounts(broker, feeToken, [broker.settings.DEV_WALLET]);
  setBack(context, job, cause);
}

async function afterRejection(context: GameContext, sent: Sent<BidNote> & { landed: false }): Promise<void> {
  const { jobs } = context;
  const culprit = culpritOf(sent.note, sent, (id) => jobs.get<BidOrder>(id)?.input.bidder);
  for (const { id, sentRaw } of sent.note.bids) {
    const job = jobs.get<BidOrder>(id);
    if (job && !culprit) setBack(context, job, sent.failure);
    if (job && id === culprit)
      await recover(context, job, sentRaw, sent.failure).catch((error: unknown) =>
        blame(context, job, error),
      );
  }
}

/** For an error while nothing of this bid's is in flight. An RPC call has been retried by then. */
function blame(context: GameContext, { id, input }: Job<BidOrder>, error: unknown): void {
  if (!(error instanceof Refusal)) logError('bid_failed', error, { gameId: context.store.game.gameId });
  refuseBid(context, id, input, error instanceof Refusal ? error.failure : failure('unavailable'));
}

async function sendBids(context: GameContext): Promise<void> {
  const { follower, sender, store } = context;
  const options = { contended: [store.game.address], urgent: follower.deadlineAt - Date.now() < URGENT_MS };
  const sent = await sender.attempt(BID_LANE, (microLamports) => plan(context, microLamports), options);
  if (sent?.landed) finishBids(context, sent, await follower.absorb(sent.transaction));
  else if (sent) await afterRejection(context, sent);
}

/** Makes as sure as it can that the bid will land, because what is settled next has to be refunded otherwise. */
async function clearToSettle(context: GameContext, { id, input: order }: Job<BidOrder>): Promise<boolean> {
  const { broker, follower, store } = context;
  const judge = () => closedToBids(context) ?? priceBid(store.game, store.record.transferFee, order);
  if (!('reason' in judge())) await follower.refresh();
  const priced = judge();
  if ('reason' in priced) throw Refusal.of(priced);
  if (!(await withinLimits(context, { ...priced, id, order }))) return false;
  await sponsor(broker, await sponsorshipOf(context, id, order));
  context.jobs.rewrite(id, { ...order, settling: true });
  return true;
}

async function settleFirst(context: GameContext, job: Job<BidOrder>): Promise<void> {
  const { id, input: order } = job;
  if (!order.payment || !(order.settling || (await clearToSettle(context, job)))) return;
  const settlement = await settlePayment(context, id, order.payment, order.settling ?? false);
  if (settlement.status !== 'paid')
    return refuseBid(context, id, order, settlement.failure, settlement.status === 'unknown');
  const payment = paid(order.payment, settlement.tx);
  context.storage.transactionSync(() => {
    context.jobs.rewrite(id, { ...order, payment, settling: false });
    context.sender.forget(settlementId(id));
  });
}

export function bidHandler(context: GameContext): Handler<BidOrder> {
  const { follower, jobs, sender, store } = context;
  return {
    persistent: true,
    async run(first) {
      const { expectedBidCount = 0, settling, payment } = first.input;
      try {
        if (!sender.has(BID_LANE) && !settling) {
          await (expectedBidCount > store.game.totalBids + 1 ? follower.refresh() : refreshIfDue(context));
        }
        await (payment?.terms && !sender.has(BID_LANE) ? settleFirst(context, first) : sendBids(context));
      } catch (error) {
        if (sender.has(BID_LANE) || jobs.get<BidOrder>(first.id)?.input.settling) throw error;
        const waiting = jobs.inLane<BidOrder>(BID_LANE, LOOKAHEAD);
        const culprit = waiting.find(({ id, input }) =>
          error instanceof SigningRefusal ? input.bidder === error.wallet : id === first.id,
        );
        if (culprit) blame(context, culprit, error);
      }
      return AGAIN;
    },
  };
}
