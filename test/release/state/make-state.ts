import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { System, SystemOptions } from '../../../tools/cli/launcher/system.ts';
import { ok, restCaller, type TestSystem, until } from '../../harness/index.ts';
import { onChain } from '../../harness/on-chain.ts';
import type { Checkout } from '../checkout.ts';
import { pack } from './archive.ts';
import type { Flight, Scene } from './scene.ts';
import { writeSkewedBundle } from './skewed-bundle.ts';
import { send, stageAtRest } from './stage-at-rest.ts';
import { stageFlights } from './stage-flights.ts';

/** A state is years old from the day it is made, so a test that leans on its being fresh fails at once. */
const SKEW_MS = -3 * 365 * 86_400_000;

/** What `useSystem` gives a test, without vitest. */
function withCallers(system: System): TestSystem {
  const url = () => system.url;
  async function register(name: string) {
    const { address, api_key: key } = await ok(restCaller(url).post('/v1/agents/register', { name }));
    return { ...restCaller(url, { key }), address, key };
  }
  return { ...system, ...restCaller(url), ...onChain(() => system), register } as TestSystem;
}

/** Only a 202 names a managed wallet's operation. Getting one also proves that the job was left unfinished. */
async function learnOperationId(system: TestSystem, flight: Flight): Promise<void> {
  if (flight.operationId) return;
  const { status, body, text } = await send(system, flight.request);
  if (status !== 202) throw new Error(`The ${flight.progress} ${flight.kind} was not in flight: ${text}`);
  flight.operationId = body.operation_id;
}

/** Runs the checkout's broker, kills it in the middle of its work, and packs what it left on disk. */
export async function makeState(checkout: Checkout, archive: string): Promise<Scene> {
  const scratch = await mkdtemp(join(tmpdir(), 'lastbid-freeze-'));
  const stateDir = join(scratch, 'state');
  const bundle = join(scratch, 'worker.js');
  const { startSystem } = await checkout.load('system');
  const refused: string[] = [];

  async function start(prepare: (chain: System['chain']) => void): Promise<TestSystem> {
    const options: SystemOptions = {
      stateDir,
      bundle,
      cronMs: 0,
      localWebhooks: true,
      async outbound(request) {
        refused.push(await request.text());
        return new Response(null, { status: 503 });
      },
      vars(chain) {
        prepare(chain);
        // A call that is held must not time out before the kill.
        return { RATE_LIMITS: 'off', RPC_TIMEOUT_MS: '60000' };
      },
    };
    return withCallers(await startSystem(options));
  }

  let system: TestSystem | undefined;
  try {
    await writeSkewedBundle(checkout, SKEW_MS, bundle);
    system = await start((chain) => chain.setClockSkew(SKEW_MS / 1000));
    const cast = await stageAtRest(system);
    const waiting = await until(() => refused[0]);
    const inFlight = await stageFlights(system, cast);
    await system.stop();
    const killedAt = Date.now();
    pack(stateDir, archive);

    const method = ['sendTransaction', 'getTransaction', 'getSignatureStatuses'];
    system = await start((chain) => chain.addFault({ kind: 'hang', method }));
    await Promise.all(inFlight.flights.map((flight) => learnOperationId(system, flight)));
    return { killedAt, ...cast.scene, ...inFlight, webhook: { ...cast.scene.webhook, waiting } };
  } finally {
    await system?.stop();
    await rm(scratch, { recursive: true, force: true });
  }
}
