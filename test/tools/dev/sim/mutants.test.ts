import { expect, test } from 'vitest';
import { simulate } from '../../../../tools/dev/sim/simulate.ts';
import { seedOr } from '../../../harness/seed.ts';

const SEEDS = [0, 1, 2].map((offset) => seedOr(1) + offset);

/** A seed fixes the schedule but not the timing, so a fault can miss the moment that it needs. */
async function firstCatch(mutant, symptom: RegExp) {
  for (const seed of SEEDS) {
    const { violations } = await simulate({ seed, mutant, bids: 60, kills: 0, patienceMs: 5000 });
    const caught = violations.find(({ message }) => symptom.test(message));
    if (caught) return caught;
  }
  return undefined;
}

test.concurrent('a sender that signs again without proof of expiry is caught', {
  timeout: 400_000,
}, async () => {
  expect(await firstCatch('hasty-sender', /landed \d+ times|was not told|no call was told/)).toMatchObject({
    check: 'once',
  });
});

test.concurrent('a claim that lets two operations share one payment is caught', {
  timeout: 400_000,
}, async () => {
  expect(await firstCatch('shared-claim', /bought a second bid/)).toMatchObject({ check: 'fees' });
});

test.concurrent('a queue that serves its newest bid first is caught', { timeout: 400_000 }, async () => {
  expect(await firstCatch('queue-jumper', /was ready before/)).toMatchObject({ check: 'order' });
});
