import { z } from 'zod';
import { startSystem } from '../../cli/launcher/system.ts';

export type DemoBroker = { url: string; tokenDecimals: number; stop(): Promise<void> };

const PROBE_TIMEOUT_MS = 5000;

const configShape = z.object({ networkName: z.string(), tokenDecimals: z.number() });

/** `undefined` if nothing answers at `url`, or something that is not a broker. */
async function readConfig(url: string): Promise<z.infer<typeof configShape> | undefined> {
  const reply = await fetch(`${url}/v1/config`, { signal: AbortSignal.timeout(PROBE_TIMEOUT_MS) })
    .then((response) => response.json())
    .catch(() => undefined);
  return configShape.safeParse(reply).data;
}

/** The broker at `url`, or else a temporary one on free ports, which `stop` removes. */
export async function findOrStartBroker(url: string): Promise<DemoBroker> {
  const running = await readConfig(url);
  if (running?.networkName === 'mainnet') throw new Error(`The broker at ${url} plays for real money.`);
  if (running) {
    console.log(`Using the broker at ${url}.`);
    return { url, tokenDecimals: running.tokenDecimals, stop: async () => {} };
  }
  console.log(`No broker answers at ${url}. Starting a temporary one on a local chain…`);
  const system = await startSystem();
  return { url: system.url, tokenDecimals: system.config.houseToken.decimals, stop: system.stop };
}
