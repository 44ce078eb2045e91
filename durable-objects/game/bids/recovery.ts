/** What the queue does after a transaction of bids has had no effect. */
import { PLAYER_SIZE } from '../../../program/client/accounts.ts';
import { type Failure, failureOfJob, Refusal } from '../../../schema/errors.ts';
import { MAX_QUEUED_BIDS } from '../../../schema/limits.ts';
import { logError } from '../../../schema/log.ts';
import type { Job } from '../../core/jobs/job-store.ts';
import type { Sent } from '../../core/sending/sender.ts';
import { sponsor } from '../../money/sponsoring.ts';
import { ensureTokenAccounts } from '../../money/token-accounts.ts';
import type { GameContext } from '../context.ts';
import { closedToBids } from './checks.ts';
import { readFunds } from './funds.ts';
import { type BidOrder, priceBid } from './order.ts';
import { BID_LANE, refuseBid } from './outcome.ts';
import { type BidNote, culpritOf } from './transaction.ts';

const MAX_SETBACKS = 4;
/** The program's answers when the chain has moved on without the broker. */
const OVERTAKEN = new Set(['bid_count_mismatch', 'below_minimum', 'expired', 'round_settled']);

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

/** For an error while nothing of this bid's is in flight. An RPC call has been retried by then. */
export function blame(context: GameContext, { id, input }: Job<BidOrder>, error: unknown): void {
  if (!(error instanceof Refusal)) logError('bid_failed', error, { gameId: context.store.game.gameId });
  refuseBid(context, id, input, failureOfJob(error));
}

/**
 * Refuses every waiting bid that its wallet cannot fund. A bid is accepted without a look at its wallet, so this
 * is what keeps any number of unfunded ones from costing more than one turn. Returns the check that it used.
 */
async function refuseUnfunded(
  context: GameContext,
): Promise<(order: BidOrder, sentRaw: bigint) => Failure | undefined> {
  const { broker, jobs, store } = context;
  const managed = jobs.inLane<BidOrder>(BID_LANE, MAX_QUEUED_BIDS).filter(({ input }) => input.wallet);
  const shortfall = await readFunds(
    context,
    managed.map(({ input }) => input.bidder),
  );
  const lackOf = ({ bidder, payment, wallet }: BidOrder, sentRaw: bigint) =>
    wallet && shortfall(bidder, sentRaw, payment ? 0n : broker.settings.BID_FEE_RAW);
  for (const { id, input: order } of managed) {
    const priced = priceBid(store.game, store.record.transferFee, order);
    const lack = lackOf(order, 'reason' in priced ? order.amountRaw : priced.sentRaw);
    if (lack) refuseBid(context, id, order, lack);
  }
  return lackOf;
}

/** Works out why the chain refused one bid, mends what the broker can, and refuses the bid otherwise. */
async function recover(
  context: GameContext,
  job: Job<BidOrder>,
  sentRaw: bigint,
  cause: Failure,
): Promise<void> {
  const { broker, follower, jobs, log, store } = context;
  const { id, input: order } = job;
  const seqBefore = store.game.seq;
  await follower.refresh();
  if (closedToBids(context) || (OVERTAKEN.has(cause.reason) && store.game.seq > seqBefore)) return;
  if (cause.reason === 'expired') return refuseBid(context, id, order, cause);
  if (OVERTAKEN.has(cause.reason)) return setBack(context, job, cause);

  if (cause.reason === 'invalid_referrer') {
    const alike = jobs
      .inLane<BidOrder>(BID_LANE, MAX_QUEUED_BIDS)
      .filter(({ input }) => input.referrer === order.referrer);
    for (const other of alike) refuseBid(context, other.id, other.input, cause);
    return;
  }
  const lackOf = await refuseUnfunded(context);
  if (!jobs.has(id)) return;
  // It lacks only what the bids ahead of it added to its price, and they may yet fail.
  if (lackOf(order, sentRaw)) return setBack(context, job, cause, { alone: true });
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

export async function afterRejection(
  context: GameContext,
  sent: Sent<BidNote> & { landed: false },
): Promise<void> {
  const { jobs } = context;
  const culprit = culpritOf(sent.note, sent, (id) => jobs.get<BidOrder>(id)?.input.bidder);
  for (const { id, sentRaw } of sent.note.bids) {
    const job = jobs.get<BidOrder>(id);
    // A refusal that names no bid may still be the doing of one, which trying each alone will show.
    if (job && !culprit) setBack(context, job, sent.failure, sent.expired ? {} : { alone: true });
    if (job && id === culprit)
      await recover(context, job, sentRaw, sent.failure).catch((error: unknown) =>
        blame(context, job, error),
      );
  }
}
