import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type System, startSystem } from '../../cli/launcher/system.ts';
import { audit, type Violation } from './audit/audit.ts';
import { type Evidence, openAudit } from './audit/evidence.ts';
import { assembleCast } from './cast.ts';
import { Client } from './client.ts';
import { Journal } from './journal.ts';
import { bundleMutant, type Mutant } from './mutants.ts';
import { type Goal, play, type Storm } from './play.ts';
import { Random } from './random.ts';
import { startReceiver } from './receiver.ts';
import { Table } from './table.ts';
import { waitUntil, windDown } from './wind-down.ts';
import type { World } from './world.ts';

export type Options = Goal & {
  seed: number;
  mutant?: Mutant;
  /** How long the broker gets for each thing that it must finish unasked, once the faults have stopped. */
  patienceMs?: number;
  journal?: Journal;
};

export type Run = Storm & { evidence: Evidence; violations: Violation[]; workerLog: string[] };

const SUBSCRIBERS = 1;
const WEBHOOK_EVENTS = ['bid_landed', 'outbid', 'settle', 'dividend_accrued'];

/** Budgets are out of the way, and timers are short because the games are. */
const VARS = {
  RATE_LIMITS: 'off',
  SPONSOR_DAILY_LAMPORTS: String(1e15),
  SPONSOR_PAYER_DAILY_LAMPORTS: String(1e15),
  DRIP_COOLDOWN_SEC: '0',
  DRIPS_PER_AGENT: '1000',
  FAUCET_DAILY_DRIPS: '100000',
  RPC_TIMEOUT_MS: '2000',
  WATCH_INTERVAL_SEC: '2',
};

async function runOn(system: System, options: Options): Promise<Run> {
  const { journal = new Journal(), patienceMs = 90_000 } = options;
  const seeded = new Random(String(options.seed));
  const cast = await assembleCast(system, new Client(system.url, journal, seeded));
  const table = new Table(system);
  const worldOf = (actor: string): World => {
    const random = seeded.fork(actor);
    return {
      system,
      cast,
      table,
      journal,
      random,
      client: new Client(system.url, journal, random.fork('line')),
    };
  };

  let isStormy = true;
  const { client, random } = worldOf('receiver');
  const receiver = await startReceiver(journal, () => isStormy && random.chance(0.005));
  try {
    const subscribers = cast.agents.slice(0, SUBSCRIBERS);
    for (const { address, headers } of subscribers) {
      const body = { url: receiver.urlFor(address), events: WEBHOOK_EVENTS };
      const reply = await client.ask({ path: '/v1/webhooks', body, headers });
      if (reply?.status !== 200) throw new Error(`A webhook was refused: ${JSON.stringify(reply?.body)}`);
    }
    system.chain.setClockSkew(-seeded.int(0, 30));
    const gather = await openAudit(system.chain, system.config, journal, {
      agents: cast.agents.map(({ address, purse }) => ({ address, purse: purse.address })),
      payers: cast.payers.map(({ address }) => address),
      subscribers: subscribers.map(({ address }) => address),
      outsider: cast.outsider.address,
    });

    const storm = await play(worldOf, options);
    isStormy = false;
    await windDown(worldOf('wind-down'), patienceMs);
    // Refunds and webhooks may still be on their way. What has happened twice stays so, however long one waits.
    await waitUntil(async () => audit(await gather()).every(({ mayHeal }) => !mayHeal), patienceMs);
    const evidence = await gather();
    return { ...storm, evidence, violations: audit(evidence), workerLog: system.logs() };
  } finally {
    receiver.close();
  }
}

/** Plays one seed against the real Worker and program, and audits what came of it. */
export async function simulate(options: Options): Promise<Run> {
  const directory = await mkdtemp(join(tmpdir(), 'lastbid-sim-'));
  try {
    const bundle = options.mutant && join(directory, 'worker.js');
    if (options.mutant && bundle) await bundleMutant(options.mutant, bundle);
    const system = await startSystem({
      bundle,
      d1Faults: true,
      localWebhooks: true,
      cronMs: 3000,
      vars: VARS,
    });
    return await runOn(system, options).finally(system.stop);
  } finally {
    await rm(directory, { recursive: true, force: true });
  }
}
