import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type System, startSystem } from '../../cli/launcher/system.ts';
import { audit, type Violation } from './audit/audit.ts';
import { type Evidence, openAudit } from './audit/evidence.ts';
import { assembleCast } from './cast.ts';
import { Client } from './client.ts';
import { NODES } from './episodes.ts';
import { startFacilitator } from './facilitator.ts';
import { Journal } from './journal.ts';
import { LIMIT_VARS } from './limits.ts';
import { bundleMutant, MUTANTS, type Mutant } from './mutants.ts';
import { resolveHeldJobs } from './operator.ts';
import { readLogbooks, startPilots } from './pilots.ts';
import { type Goal, play, type Storm } from './play.ts';
import { Random } from './random.ts';
import { startReceiver } from './receiver.ts';
import { spoilAll } from './strangers.ts';
import { Table } from './table.ts';
import { Weather } from './weather.ts';
import { waitUntil, windDown } from './wind-down.ts';
import type { World } from './world.ts';

export type Options = Goal & {
  seed: number;
  mutant?: Mutant;
  /** How long the broker gets for each thing that it must finish unasked, once the faults have stopped. */
  patienceMs?: number;
  journal?: Journal;
};

export type Run = Storm & {
  evidence: Evidence;
  violations: Violation[];
  workerLog: string[];
  rulings: string[];
  facilitator: string;
};

const SUBSCRIBERS = 1;
const WEBHOOK_EVENTS = ['bid_landed', 'outbid', 'settle', 'dividend_accrued'];

/** Rate limits and the faucet's are out of the way, and timers are short because the games are. */
const VARS = {
  RATE_LIMITS: 'off',
  ...LIMIT_VARS,
  DRIP_COOLDOWN_SEC: '0',
  DRIPS_PER_AGENT: '1000',
  FAUCET_DAILY_DRIPS: '100000',
  RPC_TIMEOUT_MS: '2000',
  FACILITATOR_TIMEOUT_MS: '3000',
  WATCH_INTERVAL_SEC: '2',
};

async function runOn(system: System, options: Options): Promise<Run> {
  const { journal = new Journal(), patienceMs = 90_000 } = options;
  const seeded = new Random(String(options.seed));
  const cast = await assembleCast(system, new Client(system.url, journal, seeded));
  const table = new Table(system, cast.farmer.address);
  const weather = new Weather();
  const worldOf = (actor: string): World => {
    const random = seeded.fork(actor);
    return {
      system,
      cast,
      table,
      weather,
      journal,
      random,
      client: new Client(system.url, journal, random.fork('line')),
    };
  };

  let isStormy = true;
  const { client, random } = worldOf('receiver');
  const receiver = await startReceiver(journal, () => isStormy && random.chance(0.005));
  const facilitator = await startFacilitator(system.chain, seeded.fork('facilitator'));
  let isWatching = true;
  /** Repeats `act` beside all else, until the run is over. */
  async function watch(name: string, pauseMs: number, act: (world: World) => Promise<void>): Promise<void> {
    for (const world = worldOf(name); isWatching; await sleep(pauseMs)) await act(world);
  }
  try {
    const subscribers = cast.agents.slice(0, SUBSCRIBERS);
    for (const { address, headers } of subscribers) {
      const body = { url: receiver.urlFor(address), events: WEBHOOK_EVENTS };
      const reply = await client.ask({ path: '/v1/webhooks', body, headers });
      if (reply?.status !== 200) throw new Error(`A webhook was refused: ${JSON.stringify(reply?.body)}`);
    }
    await startPilots(worldOf('pilots'));
    for (const stranger of cast.strangers) await spoilAll(worldOf('strangers'), stranger);
    system.chain.setClockSkew(-seeded.int(0, 30));
    const gather = await openAudit(system.chain, system.config, journal, {
      agents: cast.agents.map(({ address, purse }) => ({ address, purse: purse.address })),
      pilots: cast.pilots.map(({ address }) => address),
      payers: [...cast.payers, cast.staller].map(({ address }) => address),
      strangers: cast.strangers.map(({ address }) => address),
      pauper: cast.pauper.address,
      farmer: cast.farmer.address,
      feeToken: cast.feeToken,
      subscribers: subscribers.map(({ address }) => address),
      outsider: cast.outsider.address,
    });

    async function playOut(): Promise<Storm> {
      // The broker has one facilitator at a time, so the operator changes it at each restart.
      const storm = await play(worldOf, options, (kills) => ({
        FACILITATOR_URL: kills % 2 === 1 ? facilitator.url : undefined,
      }));
      isStormy = false;
      await windDown(worldOf('wind-down'), patienceMs);
      // Refunds and webhooks may still be on their way. What has happened twice stays so, however long one waits.
      await waitUntil(async () => audit(await gather()).every(({ mayHeal }) => !mayHeal), patienceMs);
      return storm;
    }
    const [storm] = await Promise.all([
      playOut().finally(() => {
        isWatching = false;
      }),
      watch('weather', 0, (world) => weather.beat(system.chain, world.client, journal)),
      watch('operator', 500, resolveHeldJobs),
      watch('logbooks', 1500, readLogbooks),
    ]);
    const evidence = await gather();
    const seen = { workerLog: system.logs(), rulings: journal.rulings, facilitator: facilitator.address };
    return { ...storm, ...seen, evidence, violations: audit(evidence) };
  } finally {
    isWatching = false;
    facilitator.close();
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
      vars: ({ url }) => ({ ...VARS, RPC_URLS: NODES.map((path) => url + path).join() }),
    });
    const focus = options.focus ?? (options.mutant && MUTANTS[options.mutant].focus);
    return await runOn(system, { ...options, focus }).finally(system.stop);
  } finally {
    await rm(directory, { recursive: true, force: true });
  }
}
