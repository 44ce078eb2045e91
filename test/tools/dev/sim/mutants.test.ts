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

const SENT_TWICE = /landed \d+ times|was not told|no call was told/;

test.concurrent.each([
  ['a sender that signs again without proof of expiry', 'hasty-sender', 'once', SENT_TWICE],
  ['a claim that lets two operations share one payment', 'shared-claim', 'fees', /bought a second bid/],
  ['a queue that serves its newest bid first', 'queue-jumper', 'order', /was ready before/],
  ['a slow batch that is never replaced', 'no-replacement', 'timely', /made in time, and did not land/],
  ['a batch whose versions no fence holds apart', 'no-fence', 'once', /landed \d+ times/],
  ['a null history that is taken as proof', 'trusting-verdict', 'once', SENT_TWICE],
  [
    'a payout that stops at an unreadable account',
    'brittle-payout',
    'settlement',
    /still open|kept .* waiting/,
  ],
])('%s is caught', { timeout: 400_000 }, async (_flaw, mutant, check, symptom) => {
  expect(await firstCatch(mutant, symptom)).toMatchObject({ check });
});
