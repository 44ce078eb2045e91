/** The states `reserving` and `deferred`: a managed bid gets its grant. Each bid asks by itself, so one Agent object holds up no other. */

import { failureOfJob, Refusal } from '../../../schema/errors.ts';
import { MAX_QUEUED_BIDS } from '../../../schema/limits.ts';
import { logError } from '../../../schema/log.ts';
import { sleep, within } from '../../../schema/time.ts';
import { AGAIN, type Handler } from '../../core/jobs/job-object.ts';
import { optional } from '../../core/optional.ts';
import { releaseSpendLater, reserveSpend } from '../../money/spend-reservation.ts';
import { checkPayer, returnSponsorshipLater, sponsor } from '../../money/sponsoring.ts';
import type { GameContext } from '../context.ts';
import { playerLoan } from '../loans.ts';
import { type Bid, type BidJob, bidOf, type Grant, granted } from './bid.ts';
import { judgeBid, mayNeedPlayer, rentLoanOf } from './checks.ts';
import { lackOf, readFunds } from './funds.ts';
import { blame } from './outcome.ts';

type Asking = 'reserving' | 'deferred';

const AGENT_WAIT_MS = 10_000;
const LOAN_WAIT_MS = 1000;
/** How long a bid waits for the agent's other bids to give back the part of their ceilings that they do not use. */
const DEFERRED_MS = 20_000;
const DEFERRED_POLL_MS = { shortest: 100, longest: 1000 };
const MAX_DEFERRED_PER_WALLET = 16;

/**
 * A mainnet drip covers fees but not a player account. The loan is counted now, used only if the wallet is short
 * when the bid runs, and repaid when the game closes.
 */
async function arrangeRent(
  context: GameContext,
  { id, request, state }: Bid<Asking>,
): Promise<Omit<Grant, 'ceilingRaw'>> {
  const { broker } = context;
  if (state.grant?.rent === 'lent-if-short') return state.grant;
  if (!mayNeedPlayer(context, request.bidder)) return { rent: 'funder' };
  const lend = async (): Promise<true> => {
    await sponsor(broker, await rentLoanOf(context, id, request.bidder));
    return true;
  };
  const lending = lend();
  try {
    if (await within(LOAN_WAIT_MS, lending)) return { rent: 'lent-if-short' };
    throw new Refusal('unavailable');
  } catch (error) {
    if (!(error instanceof Refusal)) logError('loan_failed', error);
    // One budget may have counted the loan already, and a slow one may yet.
    const giveBack = (): void => returnSponsorshipLater(context, playerLoan(id, request.bidder));
    lending.then(giveBack, giveBack);
    return { rent: 'funder', whyNoLoan: failureOfJob(error) };
  }
}

/** A skipped bid costs the broker its signature, so a wallet that has had one shows its funds first. */
async function checkDoubted(context: GameContext, bid: Bid, sentRaw: bigint): Promise<void> {
  const { bidder } = bid.request;
  const [funds, overBudget] = await Promise.all([
    optional('funds', readFunds(context, [bidder])),
    optional('budget', checkPayer(context.broker, bid.id, bidder)),
  ]);
  const refusal = overBudget ?? (funds && lackOf(context, funds, bid, sentRaw));
  if (refusal) throw Refusal.of(refusal);
}

async function reserve(context: GameContext, bid: Bid<Asking>): Promise<void> {
  const { bids, broker, hindsight, store } = context;
  const { id, request, state } = bid;
  const agentId = request.wallet?.id;
  if (!agentId) throw new Error('Only a managed bid has limits');
  const priced = judgeBid(context, request);
  if ('reason' in priced) throw Refusal.of(priced);
  if (state.is === 'reserving' && hindsight.doubts(request.bidder))
    await checkDoubted(context, bid, priced.sentRaw);

  const wanted = { id, token: store.game.token, amountRaw: priced.sentRaw };
  const asking = reserveSpend(broker, agentId, wanted, request.maxAmountRaw);
  const reservation = await within(AGENT_WAIT_MS, asking);
  if (!reservation) {
    // It may yet be made, after the release that follows the refusal.
    asking
      .then(() => releaseSpendLater(context, agentId, id))
      .catch((error: unknown) => logError('bid_failed', error));
    throw new Refusal('unavailable');
  }
  if (reservation.status === 'reserved') {
    const rent = await arrangeRent(context, bid);
    return bids.move(bid, granted(request, { ...rent, ceilingRaw: reservation.ceilingRaw }));
  }
  if (reservation.status === 'refused' || !mayDefer(context, bid)) throw Refusal.of(reservation.failure);
  if (state.is === 'reserving') return bids.move(bid, { is: 'deferred', grant: state.grant });
  const { shortest, longest } = DEFERRED_POLL_MS;
  await sleep(Math.min(Math.max((Date.now() - bid.createdAt) / 8, shortest), longest));
}

function mayDefer({ bids }: GameContext, { createdAt, request, state }: Bid<Asking>): boolean {
  if (state.is === 'deferred') return Date.now() - createdAt < DEFERRED_MS;
  const deferred = bids.in('deferred');
  const own = deferred.filter((other) => other.request.bidder === request.bidder);
  return own.length < MAX_DEFERRED_PER_WALLET && deferred.length < MAX_QUEUED_BIDS;
}

export function reservingHandler(context: GameContext): Handler<BidJob<Asking>['input']> {
  return {
    persistent: true,
    atOnce: Number.POSITIVE_INFINITY,
    async run(job) {
      const bid = bidOf(job);
      await reserve(context, bid).catch((error: unknown) => blame(context, bid, error));
      return AGAIN;
    },
  };
}
