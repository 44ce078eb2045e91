import { expect, test } from 'vitest';
import { COMPUTE_UNITS } from '../../program/client/instructions.ts';
import { measureBidComputeUnits, measureWorstCases } from '../../tools/dev/program/compute-units.ts';

const TWENTY_BUMP_TRIES = 30_000;
const NO_BUMP_SEARCH = ['burnKey', 'settleGame', 'closePlayer'];

test('a repeat bid costs at most 1.4 times a bare transfer', async () => {
  const { bid, baseline } = await measureBidComputeUnits();
  expect(bid / baseline).toBeLessThanOrEqual(1.4);
});

test('each limit covers its worst case and a long bump search, without gross waste', async () => {
  const worst = await measureWorstCases();
  for (const [name, limit] of Object.entries(COMPUTE_UNITS)) {
    const needed = Number(worst[name]) + (NO_BUMP_SEARCH.includes(name) ? 0 : TWENTY_BUMP_TRIES);
    expect(limit, name).toBeGreaterThanOrEqual(needed);
    expect(limit, name).toBeLessThanOrEqual(needed * 2.5);
  }
});
