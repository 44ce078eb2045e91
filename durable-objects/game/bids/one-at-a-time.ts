/**
 * Bids by `placeBid`, for a program that takes no batch from this broker. Each names its place in the count, and is
 * followed to its end. Format 1 stored its transactions of several bids in the same way.
 */
import type { Signature } from '@solana/kit';
import { balancesOf, transfer, transferSol } from '../../../program/chain/tokens.ts';
import { draftOf, type Part } from '../../../program/chain/transactions.ts';
import { PLAYER_SIZE } from '../../../program/client/accounts.ts';
import { COMPUTE_UNITS, placeBid } from '../../../program/client/instructions.ts';
import { Refusal } from '../../../schema/errors.ts';
import type { Ruling } from '../../core/sending/held.ts';
import type { Plan, Sent } from '../../core/sending/sender.ts';
import { signerOf } from '../../money/custody/wallets.ts';
import { ensureTokenAccounts } from '../../money/token-accounts.ts';
import type { GameContext } from '../context.ts';
import type { QueuedBid } from './bid.ts';
import { closedToBids } from './checks.ts';
import { feeOf, shareNetworkFee } from './fees.ts';
import { termsOf } from './line.ts';
import { type LandedBid, landBids } from './outcome.ts';
import { priceBid } from './pricing.ts';
import { afterSkips, refuseUnfunded, setBack } from './setbacks.ts';

export const COUNTED_BIDS = 'bids';

type Note = { bids: LandedBid[] };

/** The program's answers when the chain has moved on without the broker. */
const OVERTAKEN = new Set(['bid_count_mismatch', 'below_minimum']);

async function mustBorrow(
  { broker: { chain }, store }: GameContext,
  bid: QueuedBid,
  spentLamports: bigint,
): Promise<boolean> {
  if (bid.state.grant.rent !== 'lent-if-short') return bid.state.grant.rent === 'lent';
  const [lamports = 0n] = await balancesOf(chain, bid.request.bidder, [null]);
  return (
    store.game.mode === 'keys' &&
    lamports < spentLamports + (await chain.rent(PLAYER_SIZE)) + (await chain.rent(0))
  );
}

async function plan(context: GameContext, bid: QueuedBid, microLamports: bigint): Promise<Plan<Note>> {
  const { broker, store } = context;
  const { game, transferFee } = store.record;
  const { id, request } = bid;
  const { bidder, wallet, referrer } = request;
  const priced = priceBid(game, transferFee, termsOf(bid));
  if ('reason' in priced) throw Refusal.of(priced);
  const { feePayer, relay } = await broker.keys();
  const funder = wallet ? signerOf(broker.settings, wallet) : relay;
  const fee = feeOf(context, request);
  const repayment = (lamports: bigint): Part[] =>
    wallet ? [transferSol(funder, feePayer.address, lamports)] : [];
  const payments = fee ? [await transfer(fee.token, funder, fee.to, fee.amountRaw)] : [];
  const units = COMPUTE_UNITS.placeBid + draftOf(feePayer, [...payments, ...repayment(0n)]).computeUnits;
  const [costLamports = 0n] = shareNetworkFee([request], units, microLamports);
  const borrowed = await mustBorrow(context, bid, costLamports + (game.token ? 0n : priced.sentRaw));
  const rentPayer = borrowed ? feePayer : funder;
  const terms = { amountRaw: priced.sentRaw, expectedBidCount: priced.n, referrer };
  const instructions = [await placeBid({ game, funder, bidder, rentPayer, ...terms })];
  const parts = [
    { instructions, computeUnits: COMPUTE_UNITS.placeBid },
    ...payments,
    ...repayment(costLamports),
  ];
  return { ...draftOf(feePayer, parts), note: { bids: [{ id, ...priced, borrowed, costLamports }] } };
}

async function afterFailure(context: GameContext, sent: Sent<Note> & { landed: false }): Promise<void> {
  const { bids, broker, follower, store } = context;
  const carried = sent.note.bids.flatMap(({ id }) => bids.get<'ready' | 'sent'>(id) ?? []);
  for (const bid of carried) if (bid.state.is === 'sent') bids.move(bid, { ...bid.state, is: 'ready' });
  const [first, another] = carried;
  const bid = first && bids.get<'ready'>(first.id);
  // Each of several is tried again, and meets its own fate.
  if (!bid || another) return;
  const cause = sent.failure;
  if (OVERTAKEN.has(cause.reason)) {
    await follower.refresh();
    const wasPassed = store.game.totalBids >= (sent.note.bids[0]?.n ?? 0);
    if (!wasPassed && !closedToBids(context)) setBack(context, bid, cause);
  } else if (sent.expired) {
    setBack(context, bid, cause);
  } else if (cause.reason === 'transaction_failed') {
    // The token program has no name for a missing account, which may be the bidder's or the dev wallet's.
    const fee = feeOf(context, bid.request);
    if (fee) await ensureTokenAccounts(broker, fee.token, [fee.to]);
    await refuseUnfunded(context);
    if (bids.get(bid.id)) setBack(context, bid, cause);
  } else {
    await afterSkips(context, [{ id: bid.id, cause }]);
  }
}

/** Its first bid could land only as number `n`, so whose bid that is says whether the transaction did. */
async function witnessCount(
  { bids, follower, log, store }: GameContext,
  note: Note,
  signature: Signature,
): Promise<Ruling | undefined> {
  await follower.refresh();
  const { game, ending } = store.record;
  const [{ id, n, receivedRaw }] = note.bids as [LandedBid];
  if (!ending && game.totalBids < n) return 'dead';
  const event = log.bids(n - 1, 1).find((found) => found.n === n);
  if (event?.tx) return event.tx === signature ? 'landed' : 'dead';
  const head = game.totalBids === n ? { bidder: game.lastBidder, amountRaw: game.lastBidRaw } : undefined;
  const nth = event ?? head;
  const request = bids.get(id)?.request;
  if (!nth || !request) return undefined;
  if (nth.bidder !== request.bidder) return 'dead';
  // Only the broker signs for a managed wallet, and it sends one transaction of bids at a time.
  return request.wallet && nth.amountRaw === receivedRaw ? 'landed' : undefined;
}

/** Follows the transaction that is stored, or sends `bid`. */
export async function sendOneAtATime(context: GameContext, bid: QueuedBid | undefined): Promise<void> {
  const { bids, follower, sender, storage, store } = context;
  const planNext = async (microLamports: bigint): Promise<Plan<Note> | undefined> => {
    const planned = bid && (await plan(context, bid, microLamports));
    if (bid?.state.is === 'ready') bids.move(bid, { ...bid.state, is: 'sent' });
    return planned;
  };
  const options = {
    contended: [store.game.address],
    urgent: follower.isUrgent,
    witness: (note: Note, signature: Signature) => witnessCount(context, note, signature),
  };
  const sent = await sender.attempt(COUNTED_BIDS, planNext, options);
  if (!sent?.landed) return sent && afterFailure(context, sent);
  await follower.absorb(sent.transaction);
  storage.transactionSync(() => {
    landBids(context, sent.signature, sent.note.bids);
    sender.forget(COUNTED_BIDS);
  });
}
