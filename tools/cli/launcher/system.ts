import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startChain } from '../../localnet/chain.ts';
import type { Chain } from '../../localnet/controls.ts';
import { type Armed, FaultSet } from '../../localnet/faults.ts';
import type { D1Fault } from './d1-gate.ts';
import { deployLocally, type LocalConfig } from './local-deployment.ts';
import { freePort, HOST } from './ports.ts';
import { type RunningWorker, startWorker, type WorkerOptions } from './worker.ts';

/** `undefined` takes a setting away. */
export type Vars = Record<string, string | undefined>;

export type SystemOptions = Pick<WorkerOptions, 'port' | 'cronMs' | 'bundle' | 'outbound' | 'onLog'> & {
  chainPort?: number;
  /** By default a temporary directory, which `stop` removes. */
  stateDir?: string;
  confirmMs?: number;
  /** Another build of the program to deploy. */
  programFile?: string;
  /** The function form is for settings that need the chain's URL or an address. */
  vars?: Vars | ((chain: Chain, config: LocalConfig) => Vars | Promise<Vars>);
  /** Where the Worker sends its RPC calls, if not straight to the chain. */
  rpcUrl?: string;
  localWebhooks?: boolean;
  /** Lets `db.addFault` work, at the cost of a round trip to Node for each of the Worker's queries. */
  d1Faults?: boolean;
};

export type System = {
  url: string;
  chain: Chain;
  config: LocalConfig;
  stateDir: string;
  db: {
    /** Needs the Worker to be up, and never meets a fault. */
    query<Row = Record<string, unknown>>(sql: string, ...values: unknown[]): Promise<Row[]>;
    addFault(fault: D1Fault): Armed<D1Fault>;
    clearFaults(): void;
  };
  cron(): Promise<void>;
  killWorker(): Promise<void>;
  /** On the same port and state. `vars` go on top of the first start's, until other `vars` are given. */
  startWorker(vars?: Vars): Promise<void>;
  restartWorker(vars?: Vars): Promise<void>;
  /** The Worker's latest log lines, across restarts. */
  logs(): string[];
  stop(): Promise<void>;
};

const MAX_LOG_LINES = 20_000;

const defined = (vars: Vars) =>
  Object.fromEntries(
    Object.entries(vars).filter((entry): entry is [string, string] => entry[1] !== undefined),
  );

/** Starts the local chain with the program deployed, and the Worker on top of it. */
export async function startSystem(options: SystemOptions = {}): Promise<System> {
  const stateDir = options.stateDir ?? (await mkdtemp(join(tmpdir(), 'lastbid-')));
  await mkdir(stateDir, { recursive: true, mode: 0o700 }).catch((cause) => {
    throw new Error(`Cannot use ${stateDir} as the state directory.`, { cause });
  });
  if (existsSync(join(stateDir, 'keys.json')) && !existsSync(join(stateDir, 'chain.sqlite'))) {
    throw new Error(
      `${stateDir} holds keys but no chain.sqlite. Choose another --state, or restore that file.`,
    );
  }
  const d1Faults = new FaultSet<D1Fault>();
  const lines: string[] = [];
  let chain: Chain | undefined;
  let worker: RunningWorker | undefined;

  async function killWorker(): Promise<void> {
    await worker?.kill();
    worker = undefined;
  }

  async function stop(): Promise<void> {
    d1Faults.clear();
    await killWorker();
    await chain?.stop();
    if (!options.stateDir) await rm(stateDir, { recursive: true, force: true });
  }

  function running(): RunningWorker {
    if (!worker) throw new Error('The Worker is not running.');
    return worker;
  }

  function onLog(line: string): void {
    if (lines.push(line) > 2 * MAX_LOG_LINES) lines.splice(0, MAX_LOG_LINES);
    options.onLog?.(line);
  }

  try {
    chain = await startChain({ port: options.chainPort, file: join(stateDir, 'chain.sqlite') });
    const local = await deployLocally(chain, stateDir, options.programFile);
    chain.setConfirmMs(options.confirmMs ?? 0);
    const vars = defined({
      ...local.vars,
      ...(options.rpcUrl && { RPC_URLS: options.rpcUrl }),
      ...(options.localWebhooks && { LOCAL_WEBHOOKS: 'on' }),
      ...(typeof options.vars === 'function' ? await options.vars(chain, local) : options.vars),
    });
    const port = options.port ?? (await freePort());

    let overrides: Vars = {};
    const start = async (next = overrides) => {
      if (worker) throw new Error('The Worker is already running.');
      overrides = next;
      worker = await startWorker({
        ...options,
        port,
        onLog,
        vars: defined({ ...vars, ...overrides }),
        stateDir: join(stateDir, 'worker'),
        d1Faults: options.d1Faults ? d1Faults : undefined,
      });
    };
    await start();

    return {
      url: `http://${HOST}:${port}`,
      chain,
      config: { ...local, vars, adminKey: vars.ADMIN_KEY ?? '' },
      stateDir,
      db: {
        async query<Row>(sql: string, ...values: unknown[]) {
          return (
            await running()
              .db.prepare(sql)
              .bind(...values)
              .all<Row>()
          ).results;
        },
        addFault(fault) {
          if (!options.d1Faults) throw new Error('Start the system with `d1Faults: true` to add D1 faults.');
          return d1Faults.add(fault);
        },
        clearFaults: () => d1Faults.clear(),
      },
      cron: async () => running().cron(),
      killWorker,
      startWorker: start,
      restartWorker: (next) => killWorker().then(() => start(next)),
      logs: () => [...lines],
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
