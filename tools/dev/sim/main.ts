import { z } from 'zod';
import { integerFlag, parseFlags, UsageError } from '../../cli/flags.ts';
import { Journal } from './journal.ts';
import { MUTANTS, type Mutant } from './mutants.ts';
import { describeViolations, saveEvidence, summary } from './report.ts';
import { simulate } from './simulate.ts';

const mutants = Object.keys(MUTANTS) as Mutant[];
const PROGRESS_MS = 15_000;

const USAGE = `npm run sim -- [--seed N] [--bids N] [--kills N] [--mutant NAME]

  --seed N       chooses the games, moves and faults (1)
  --bids N       play until this many bids have landed (500)
  --kills N      how often to kill the Worker on the way (5)
  --mutant NAME  run a broker that is broken on purpose: ${mutants.join(', ')}`;

async function main(): Promise<boolean> {
  const flags = parseFlags(process.argv.slice(2), {
    seed: integerFlag(0, Number.MAX_SAFE_INTEGER).default(1),
    bids: integerFlag(1, 100_000).default(500),
    kills: integerFlag(0, 10_000).default(5),
    mutant: z.enum(mutants, `must be one of ${mutants.join(', ')}`).optional(),
  });
  const journal = new Journal();
  const startedAt = Date.now();
  const seconds = () => Math.round((Date.now() - startedAt) / 1000);
  setInterval(() => console.log(`${seconds()} s: ${journal.landedBids} bids`), PROGRESS_MS).unref();

  const run = await simulate({ ...flags, journal });
  console.log(`\nSeed ${flags.seed}, ${seconds()} s\n${summary(run)}\n`);
  if (run.stalled) console.log('Bids stopped landing before the run had reached its goal.');
  console.log(`${run.violations.length} violations.${describeViolations(run)}`);
  const isClean = run.violations.length === 0 && !run.stalled;
  if (!isClean) console.log(`\nThe evidence and the Worker's log are in ${await saveEvidence(run)}`);
  return isClean;
}

try {
  process.exitCode = (await main()) ? 0 : 1;
} catch (error) {
  console.error(error instanceof UsageError ? `${error.message}\n\n${USAGE}` : error);
  process.exitCode = 2;
}
