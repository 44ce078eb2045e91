/** Brokers that are broken on purpose, to show that the auditor notices. The source is patched as it is bundled. */
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ROOT } from '../../cli/package-files.ts';
import { bundleWorker } from '../build/worker.ts';
import type { Focus } from './roles.ts';

type Mutation = { file: string; edits: [from: string, to: string][]; focus: Focus };

const ONLY_BIDS = { exact: 0, ticket: 0, credit: 0, hoard: 0, dividend: 0, burn: 0, withdraw: 0, topup: 0 };

export const MUTANTS = {
  /** Takes "no status yet" for "will never land", and so signs again without proof of expiry. */
  'hasty-sender': {
    file: 'durable-objects/core/sending/pursuit.ts',
    edits: [
      [
        'const finalized = await this.#chain.finalized();',
        "for (const signed of unseen) this.#decide(signed, { status: 'expired' });\n$&",
      ],
    ],
    focus: { faults: ['send lands late'], troupes: [], hands: 2, moves: { withdraw: 60 } },
  },
  /** Sends a transaction that it has not stored, and so signs another after a crash. */
  'forgetful-sender': {
    file: 'durable-objects/core/sending/sender.ts',
    edits: [["sql.exec('INSERT OR REPLACE INTO transactions", '0 && $&']],
    focus: {},
  },
  /** Takes the newest version of a batch for the one that ran, whichever the fence names. */
  'wrong-version': {
    file: 'durable-objects/game/bids/batch-flight.ts',
    edits: [['this.#flight.versions.find(({ note }) => note.version === last.version)', 'this.#newest']],
    focus: {},
  },
  /** Fills each version of a batch from the back of the line. */
  'queue-jumper': {
    file: 'durable-objects/game/bids/line.ts',
    edits: [['of bids.queue()', '$&.reverse()']],
    focus: { faults: ['send lands late'], troupes: [], hands: 4 },
  },
  /** Gives a payment to every operation that asks for it. */
  'shared-claim': {
    file: 'durable-objects/money/payments/claims.ts',
    edits: [
      ['if (!row?.operationId ||', '$& true ||'],
      ['setWhere: or(', 'setWhere: undefined && or('],
    ],
    focus: { faults: [], troupes: [], hands: 2, moves: { ticket: 200 } },
  },
  /** Waits for a slow batch to land or expire, and never signs it again at a higher price. */
  'no-replacement': {
    file: 'durable-objects/game/bids/batch-flight.ts',
    edits: [['if (this.#flight.isProcessed) return;', 'return;']],
    focus: { faults: ['full blocks up to a deadline'], troupes: [], hands: 1, moves: ONLY_BIDS },
  },
  /** Signs a slow batch again for whatever count the game has reached, so that its versions can all run. */
  'no-fence': {
    file: 'durable-objects/game/bids/batch-flight.ts',
    edits: [
      ['batches: was.batches,', 'batches: this.#context.store.record.fence?.batches ?? 0,'],
      [
        'const last = fence ?? store.record.fence;',
        'const last = this.#flight.landed && (fence ?? store.record.fence);',
      ],
    ],
    focus: { faults: ['RPC stale past expiry'], troupes: [], hands: 1, moves: ONLY_BIDS },
  },
  /** Calls a transaction dead when no node's history has it, however long ago it may have landed. */
  'trusting-verdict': {
    file: 'program/chain/verdict.ts',
    edits: [["cacheReachesBack ? 'dead' : 'unknown'", "'dead'"]],
    focus: { faults: ['history lost'], troupes: [], hands: 2, moves: { withdraw: 100 } },
  },
  /** Reads a payee's account with the stock decoder, which throws on one that has room to spare. */
  'brittle-payout': {
    file: 'program/chain/payees.ts',
    edits: [
      ['import { getInitializeAccount3Instruction', '$&, getTokenDecoder'],
      ['const holding = account.owner ===', 'getTokenDecoder().decode(account.data);\n$&'],
    ],
    focus: { faults: [], troupes: ['holders'], hands: 1, moves: ONLY_BIDS },
  },
} satisfies Record<string, Mutation>;

export type Mutant = keyof typeof MUTANTS;

export async function bundleMutant(name: Mutant, outfile: string): Promise<void> {
  const { file, edits }: Mutation = MUTANTS[name];
  const path = join(ROOT, file);
  let contents = await readFile(path, 'utf8');
  for (const [from, to] of edits) {
    if (contents.split(from).length !== 2)
      throw new Error(
        `The mutant ${name} needs "${from}" exactly once in ${file}. Update tools/dev/sim/mutants.ts.`,
      );
    contents = contents.replace(from, to);
  }
  await bundleWorker('worker/index.ts', outfile, [
    {
      name,
      setup: (builder) =>
        builder.onLoad({ filter: /\.ts$/ }, (module) =>
          module.path === path ? { contents, loader: 'ts' } : null,
        ),
    },
  ]);
}
