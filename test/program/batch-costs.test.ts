import { expect, test } from 'vitest';
import { BATCH_LOG_BYTES, MAX_BATCH_BIDS } from '../../program/client/batch.ts';
import { runDearestBatch } from '../../tools/dev/program/batch-costs.ts';

/** A transaction has 12 signatures, and the fence key takes one. */
const MOST_FUNDERS = 11;
const MOST_CALLS = 64;
/** The memo and the two compute-budget instructions. */
const OTHER_CALLS = 3;

const { batch, bid, newPlayer, kept } = BATCH_LOG_BYTES;
const logLimit = (bids: number, newBidders: number) => batch + bids * bid + newBidders * newPlayer;

/** For each number of bids that fits, none of them new, and as many new as fit. */
const shapes = Array.from({ length: MAX_BATCH_BIDS + 1 }, (_, bids) => bids)
  .filter((bids) => logLimit(bids, 0) <= kept)
  .flatMap((bids) => {
    const mostNew = Math.min(bids, Math.floor((kept - logLimit(bids, 0)) / newPlayer));
    return [...new Set([0, mostNew])].map((newBidders) => ({ bids, newBidders }));
  });

test('the log has room for a repeat bid from every funder that can sign', () => {
  expect(logLimit(MOST_FUNDERS, 0)).toBeLessThanOrEqual(kept);
});

test.each(shapes)(
  'the dearest batch of $bids bids, $newBidders of them new, keeps to its limits without gross waste',
  async ({ bids, newBidders }) => {
    const run = await runDearestBatch(bids - newBidders, newBidders);
    expect(run.landed).toBe(bids);
    expect(run.returned).toEqual(run.stored);
    expect(run.calls + OTHER_CALLS).toBeLessThanOrEqual(MOST_CALLS);
    // The runtime drops the line that reaches its limit, so the estimate must be strictly over.
    expect(logLimit(bids, newBidders)).toBeGreaterThan(run.logBytes);
    expect(logLimit(bids, newBidders)).toBeLessThanOrEqual(run.logBytes * 1.1);
    expect(run.unitLimit).toBeGreaterThanOrEqual(run.units);
    expect(run.unitLimit).toBeLessThanOrEqual(run.units * 1.3 + 2000);
  },
);
