import { mkdtemp, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { landedBids, pilotedBids } from './audit/effects.ts';
import { spendingOf } from './audit/fee-payer.ts';
import { racesOf } from './audit/order.ts';
import { judgeBids } from './audit/timely.ts';
import type { Run } from './simulate.ts';

const SHOWN_PER_CHECK = 5;

const toJson = (value: unknown) =>
  JSON.stringify(value, (_, item) => {
    if (item instanceof Map) return Object.fromEntries(item);
    return typeof item === 'bigint' ? String(item) : item;
  });

function tally(names: readonly string[]): string {
  const groups = [...Map.groupBy(names, (name) => name)].sort(([, a], [, b]) => b.length - a.length);
  return `${names.length} (${groups.map(([name, { length }]) => `${name} ${length}`).join(', ')})`;
}

/** What the run exercised. A run without violations means only as much as this shows. */
export function summary({ evidence, facilitator, kills, rulings, strikes }: Run): string {
  const { calls, deliveries, games, deployment, transactions } = evidence;
  const bids = landedBids(evidence);
  const copies = calls.flatMap((call) => call.copies);
  const assetNames = {
    [deployment.houseToken.mint]: 'house',
    [deployment.usdc.mint]: 'USDC',
    [evidence.feeToken.mint]: 'a fee mint',
  };
  const done = calls.filter((call) => call.copies.some(({ outcome }) => outcome.status === 'done'));
  const refunds = transactions.filter(
    ({ events, gains }) =>
      events.length === 0 &&
      [...gains].some(([key, raw]) => key.startsWith(deployment.relayWallet) && raw < 0n),
  );
  const batches = transactions.filter(({ isBatch }) => isBatch);
  const skipped = batches.reduce((sum, batch) => sum + batch.skipped, 0);
  const isToStranger = ({ mints }: (typeof refunds)[number]) =>
    evidence.strangers.some((wallet) => mints.has(wallet));
  const { feeLamports, loanLamports, giftLamports } = spendingOf(evidence);
  const rows = {
    'Bids landed': tally([
      ...bids.map(({ call }) => call.way),
      ...pilotedBids(evidence).map(() => 'autopilot'),
    ]),
    Kills: kills,
    Games: tally(games.map(({ asset, mode }) => `${mode} in ${assetNames[asset] ?? 'SOL'}`)),
    'Other calls': tally(done.filter(({ kind }) => kind !== 'bid').map(({ kind }) => kind)),
    Requests: tally(
      copies.flatMap(({ replies }) => replies.map((reply) => reply.split(' ', 2).join(' ').trim())),
    ),
    Batches: `${batches.length} in blocks, of which ${batches.filter(({ failed }) => failed).length} failed; ${skipped} bids skipped`,
    Refunds: `${refunds.length}, of which ${refunds.filter(isToStranger).length} to awkward accounts`,
    Facilitator: `${transactions.filter(({ signers, failed }) => signers[0] === facilitator && !failed).length} payments settled outside`,
    Held: tally(rulings),
    'In time': tally(judgeBids(evidence).map(({ standing }) => standing)),
    Beats: tally(evidence.beats.map(({ hindrances }) => hindrances[0] ?? 'clear')),
    'Fee payer': `${feeLamports} lamports in fees, ${loanLamports} on loan, ${giftLamports} given away`,
    Races: `${racesOf(evidence)} bids became ready while another was known to be waiting`,
    Webhooks: tally(deliveries.map(({ type }) => type)),
    Faults: Object.entries(strikes)
      .map(([name, hits]) => `${name} ${hits}`)
      .join('; '),
  };
  return Object.entries(rows)
    .map(([name, value]) => `${name.padEnd(12)} ${value}`)
    .join('\n');
}

export function describeViolations({ violations }: Run): string {
  return [...Map.groupBy(violations, ({ check }) => check)]
    .flatMap(([check, list]) => [
      `\n${check}: ${list.length}`,
      ...list
        .slice(0, SHOWN_PER_CHECK)
        .map(({ message, call }) => `  ${message}${call ? `\n    ${toJson(call)}` : ''}`),
    ])
    .join('\n');
}

/** Timing differs from run to run, so a seed may not fail twice. This keeps all there is to debug it with. */
export async function saveEvidence({ evidence, violations, workerLog }: Run): Promise<string> {
  const directory = await mkdtemp(join(tmpdir(), 'lastbid-evidence-'));
  const { beats, calls, deliveries, offeredAt, pendingAt, transactions } = evidence;
  const ticks = [{ offeredAt, pendingAt }];
  for (const [name, rows] of Object.entries({ violations, calls, deliveries, ticks, beats, transactions }))
    await writeFile(join(directory, `${name}.jsonl`), rows.map(toJson).join('\n'));
  await writeFile(join(directory, 'worker.log'), workerLog.join('\n'));
  return directory;
}
