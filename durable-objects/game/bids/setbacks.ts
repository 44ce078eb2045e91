/** What the queue does about bids that the chain did not take. Nothing is in flight while this runs. */

import { parseFence } from '../../../program/client/batch.ts';
import type { Failure } from '../../../schema/errors.ts';
import { failure } from '../../../schema/errors.ts';
import { optional } from '../../core/optional.ts';
import type { Unlanded } from '../../core/sending/flight.ts';
import { ensureTokenAccounts } from '../../money/token-accounts.ts';
import type { GameContext } from '../context.ts';
import type { Manifest } from './batch-transaction.ts';
import type { QueuedBid } from './bid.ts';
import { judgeBid } from './checks.ts';
import { feeOf } from './fees.ts';
import { lackOf, readFunds } from './funds.ts';
import { sift } from './line.ts';
import { blame, refuseBid } from './outcome.ts';

export type Skip = { id: string; cause: Failure };

const MAX_SETBACKS = 4;

function lacksFunds({ reason }: Failure): boolean {
  return reason === 'insufficient_balance' || reason === 'account_frozen';
}

/** Leaves the bid for another try, unless it has had its share of them. Says whether it did. */
export function setBack(context: GameContext, bid: QueuedBid, cause: Failure): boolean {
  const mayTryAgain = ++context.hindsight.tries(bid.id).setbacks < MAX_SETBACKS;
  if (!mayTryAgain) refuseBid(context, bid, cause);
  return mayTryAgain;
}

/**
 * Refuses every waiting bid that its wallet cannot fund. A bid is accepted without a look at its wallet, so this
 * is what keeps any number of unfunded ones from costing more than one turn.
 */
export async function refuseUnfunded(context: GameContext): Promise<void> {
  const managed = context.bids.queue().filter(({ request }) => request.wallet);
  const funds = await optional(
    'funds',
    readFunds(
      context,
      managed.map(({ request }) => request.bidder),
    ),
  );
  if (!funds) return;
  for (const bid of managed) {
    const priced = judgeBid(context, bid.request);
    const lack = lackOf(context, funds, bid, 'reason' in priced ? bid.request.amountRaw : priced.sentRaw);
    if (lack) refuseBid(context, bid, lack);
  }
}

async function afterSkip(context: GameContext, bid: QueuedBid, cause: Failure): Promise<void> {
  const { bids, broker } = context;
  const { request, state } = bid;
  const wasLowered = state.grant.ceilingRaw < (request.maxAmountRaw ?? 0n);
  const fee = feeOf(context, request);
  if (cause.reason === 'below_minimum' && wasLowered) {
    if (setBack(context, bid, cause)) sift(context, bid);
  } else if (cause.reason === 'cannot_receive' && fee) {
    if (setBack(context, bid, cause)) await ensureTokenAccounts(broker, fee.token, [fee.to]);
  } else if (cause.reason === 'invalid_referrer') {
    for (const alike of bids.queue().filter((other) => other.request.referrer === request.referrer))
      refuseBid(context, alike, cause);
  } else {
    refuseBid(context, bid, cause);
  }
}

/** For bids that the program judged at their turn. Most are refused; the broker mends what is its own doing. */
export async function afterSkips(context: GameContext, skips: readonly Skip[]): Promise<void> {
  const { bids, follower, hindsight } = context;
  if (skips.length === 0) return;
  const unfunded = skips.filter(({ cause }) => lacksFunds(cause));
  for (const { id } of unfunded) {
    const wallet = bids.get(id)?.request.wallet;
    if (wallet) hindsight.doubt(wallet.address);
  }
  await follower.glance();
  if (unfunded.length > 0) await refuseUnfunded(context);
  for (const { id, cause } of skips) {
    const bid = bids.get<'ready'>(id);
    if (bid) await afterSkip(context, bid, cause).catch((error: unknown) => blame(context, bid, error));
  }
}

/** For a batch that failed as a whole, with no other version out. */
export async function afterRejection(
  context: GameContext,
  manifest: Manifest,
  { failure: cause, instruction, logs = [] }: Unlanded,
): Promise<void> {
  const { bids, broker, follower, hindsight } = context;
  const carried = manifest.bids.flatMap(({ id }) => bids.get<'ready'>(id) ?? []);
  if (cause.reason === 'invalid_instruction' || cause.reason === 'not_authority')
    return hindsight.giveUpOnBatches();
  if (cause.reason === 'broker_unfunded') {
    for (const bid of carried) refuseBid(context, bid, cause);
    return;
  }
  if (cause.reason === 'fence_moved') {
    for (const bid of carried) setBack(context, bid, cause);
    return follower.refresh();
  }
  const wouldSkipAll = manifest.mustLand && instruction === 0 && cause.reason !== 'transaction_failed';
  if (wouldSkipAll) {
    hindsight.isWary = true;
    // Without the log, the error speaks only of the first bid.
    const fates = parseFence(broker.settings.PROGRAM_ID, logs)?.fates ?? [
      { landed: false, reason: cause.reason },
    ];
    const skips = manifest.bids.flatMap(({ id }, place) => {
      const fate = fates[place];
      return fate && !fate.landed ? [{ id, cause: failure(fate.reason) }] : [];
    });
    return afterSkips(context, skips);
  }
  // A refusal that names no bid may still be the doing of one, which trying each alone will show.
  for (const bid of carried) if (setBack(context, bid, cause)) hindsight.tries(bid.id).isAlone = true;
}
