import { join } from 'node:path';
import { convertV4MiniflareOptions, Miniflare, NoOpLog, type Request, Response } from 'miniflare';
import type { FaultSet } from '../../localnet/faults.ts';
import { builtPart } from './built-parts.ts';
import { type D1Fault, d1Verdict } from './d1-gate.ts';
import { type D1, migrate } from './migrations.ts';
import { workerModules } from './modules.ts';
import { endWorkerdWithThisProcess } from './orphans.ts';
import { type Outbound, outboundService } from './outbound.ts';
import { freePort, HOST, isPortFree } from './ports.ts';
import { stackTraceMapper } from './stack-traces.ts';
import { readWranglerConfig } from './wrangler-config.ts';

export type WorkerOptions = {
  /** Settings and secrets alike, such as `NETWORK` plus the settings.json that `lastbid setup` writes. */
  vars: Record<string, string>;
  /** Where D1 and the Durable Objects are kept. */
  stateDir: string;
  port?: number;
  /** The pause between runs of the cron handler; 0 runs it only by hand. */
  cronMs?: number;
  /** The path of a bundle to run in place of the broker's. */
  bundle?: string;
  outbound?: Outbound;
  d1Faults?: FaultSet<D1Fault>;
  onLog?(line: string): void;
};

export type RunningWorker = {
  url: string;
  /** Never meets a fault. */
  db: D1;
  /** Runs the cron handler to its end, and rejects if it failed. */
  cron(): Promise<void>;
  /** Sends workerd SIGKILL. There is no gentler way to stop it, here or on Cloudflare. */
  kill(): Promise<void>;
};

const CRON_TIMEOUT_MS = 60_000;

async function miniflareOptions(options: WorkerOptions, port: number) {
  const { vars, outbound, d1Faults, onLog = console.log } = options;
  const config = readWranglerConfig();
  const [{ binding, database_name }] = config.d1_databases;
  const bundle = options.bundle ?? join(await builtPart('worker'), 'worker.js');
  const assetsDir = await builtPart('assets');
  const mapStack = stackTraceMapper(bundle);
  const rpcUrls = `${vars.RPC_URLS},${vars.RPC_SEND_URLS}`.split(',');
  return convertV4MiniflareOptions({
    host: HOST,
    port: 0,
    cf: false,
    log: new NoOpLog(),
    logRequests: false,
    telemetry: { enabled: false },
    unsafeTriggerHandlers: true,
    resourcePersistencePath: options.stateDir,
    handleStructuredLogs: ({ message }) => onLog(mapStack(message)),
    workers: [
      {
        name: config.name,
        modules: await workerModules(config, bundle, assetsDir),
        compatibilityDate: config.compatibility_date,
        compatibilityFlags: config.compatibility_flags,
        bindings: vars,
        d1Databases: { [binding]: database_name },
        durableObjects: Object.fromEntries(
          config.durable_objects.bindings.map(({ name, class_name }) => [
            name,
            { className: class_name, useSQLite: true },
          ]),
        ),
        serviceBindings: {
          LOCAL_ASSETS: 'assets',
          ...(d1Faults && {
            LOCAL_D1_GATE: async (request: Request) =>
              new Response(await d1Verdict(d1Faults, await request.text())),
          }),
        },
        outboundService: outbound && outboundService(outbound, rpcUrls),
        unsafeDirectSockets: [{ host: HOST, port }],
      },
      {
        name: 'assets',
        modules: true,
        script: 'export default { fetch: () => new Response(null, { status: 404 }) };',
        compatibilityDate: config.compatibility_date,
        assets: { directory: assetsDir },
      },
    ],
  });
}

/** Runs the Worker in workerd with a migrated database, against whichever RPC its settings name. */
export async function startWorker(options: WorkerOptions): Promise<RunningWorker> {
  const { cronMs = 5000, onLog = console.log } = options;
  const port = options.port ?? (await freePort());
  if (!(await isPortFree(port))) throw new Error(`Port ${port} is in use. Choose another with --port.`);
  const config = readWranglerConfig();
  endWorkerdWithThisProcess();
  const miniflare = new Miniflare(await miniflareOptions(options, port));

  let db: D1;
  let cronUrl: URL;
  try {
    cronUrl = new URL('/cdn-cgi/local/scheduled', await miniflare.ready);
    cronUrl.searchParams.set('cron', config.triggers.crons[0]);
    db = await miniflare.getD1Database(config.d1_databases[0].binding);
    await migrate(db);
  } catch (cause) {
    // After a failed start, dispose() rejects with the same error again.
    await Promise.allSettled([miniflare.dispose()]);
    throw new Error(`The Worker did not start on the state in ${options.stateDir}.`, { cause });
  }

  async function cron(): Promise<void> {
    const response = await fetch(cronUrl, { signal: AbortSignal.timeout(CRON_TIMEOUT_MS) });
    const outcome = await response.text();
    if (!response.ok) throw new Error(`The cron handler ended with: ${outcome}`);
  }

  let killed: Promise<void> | undefined;
  let timer: NodeJS.Timeout | undefined;
  function scheduleCron(): void {
    if (cronMs === 0 || killed) return;
    const report = (error: Error) => killed ?? onLog(`cron: ${error.message}`);
    timer = setTimeout(() => cron().catch(report).finally(scheduleCron), cronMs);
  }
  scheduleCron();

  return {
    url: `http://${HOST}:${port}`,
    db,
    cron,
    kill() {
      clearTimeout(timer);
      killed ??= miniflare.dispose();
      return killed;
    },
  };
}
