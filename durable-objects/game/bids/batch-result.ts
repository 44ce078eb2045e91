/** What a batch that ran did to each of its bids, worked out from the game's fence. */
import type { Signature } from '@solana/kit';
import type { Fence } from '../../../program/client/batch.ts';
import { failure } from '../../../schema/errors.ts';
import { U64_MAX } from '../../../schema/limits.ts';
import type { Version } from '../../core/sending/flight.ts';
import { chargePayerLater } from '../../money/sponsoring.ts';
import type { GameContext } from '../context.ts';
import type { Manifest } from './batch-transaction.ts';
import { type LandedBid, landBids } from './outcome.ts';
import { afterBid, type Priced, priceBid } from './pricing.ts';
import { afterSkips, type Skip } from './setbacks.ts';

/** A little over the longest pause between two searches of history. */
const CLOSED_GAME_WAIT_MS = 6000;

/** If the log lacks the batch's events, tells the backfill which transaction has them, and what they say. */
function leaveLead(
  { bids, broker, follower, log }: GameContext,
  signature: Signature,
  landed: LandedBid[],
): void {
  const last = landed.at(-1);
  if (!last || log.bids(last.n - 1, 1)[0]?.n === last.n) return;
  const { nowSec: ts, slot } = broker.chain;
  const fenced = landed.flatMap(({ id, n, receivedRaw: amountRaw }) => {
    const request = bids.get(id)?.request;
    return request ? [{ n, bidder: request.bidder, referrer: request.referrer ?? null, amountRaw, ts }] : [];
  });
  follower.leads.add({ signature, slot, bids: fenced });
}

/** `forgetBatch` puts the bids that have not ended back in line, in the storage transaction that records the rest. */
export async function recordBatch(
  context: GameContext,
  { note, signature }: Version<Manifest>,
  fence: Fence,
  forgetBatch: () => void,
): Promise<void> {
  const { bids, follower, hindsight, storage, store } = context;
  const landed: LandedBid[] = [];
  const skips: (Skip & { costLamports: bigint })[] = [];
  let game = { ...store.game, ...fence.before };
  for (const [place, { id, floorRaw, costLamports }] of note.bids.entries()) {
    const fate = fence.fates[place];
    if (!fate) throw new Error('The fence records fewer bids than its batch carried');
    if (fate.landed) {
      const priced = priceBid(game, fence.transferFee, {
        amountRaw: floorRaw,
        maxAmountRaw: U64_MAX,
      }) as Priced;
      landed.push({ id, ...priced, borrowed: fate.borrowed, costLamports });
      game = afterBid(game, priced);
    } else skips.push({ id, cause: failure(fate.reason), costLamports });
  }
  // Outside bids came in between. Results and refusals should show the game as it now stands.
  if (store.game.totalBids < game.totalBids) await follower.glance();
  // Of a closed game only history says who bid last. No bid can land in it, so this holds none up.
  if (store.record.ending) await store.changed.until(() => !follower.isLogBehind, CLOSED_GAME_WAIT_MS);

  hindsight.isWary = skips.length > 0;
  storage.transactionSync(() => {
    leaveLead(context, signature, landed);
    landBids(context, signature, landed);
    for (const { id, costLamports: lamports } of skips) {
      const payer = bids.get(id)?.request.wallet?.address;
      if (!payer) continue;
      chargePayerLater(context, { id: `skip:${id}:${note.batches}`, payer, lamports });
      hindsight.doubt(payer);
    }
    forgetBatch();
  });
  await afterSkips(context, skips);
}
