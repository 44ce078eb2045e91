import { z } from 'zod';
import { NETWORKS } from '../../../schema/settings.ts';
import { addressFlag as address } from '../flags.ts';
import { NETWORK_NAMES } from '../setup/network.ts';

const TIMEOUT_MS = 15_000;

const healthShape = z.object({
  version: z.string(),
  migration: z.string().nullish(),
  program: z.string().optional(),
  warning: z.string().optional(),
});

const configShape = z.object({
  network: z.preprocess(
    (given) => NETWORK_NAMES.find((name) => NETWORKS[name].id === given) ?? given,
    z.enum(NETWORK_NAMES),
  ),
  programId: address,
  tokenMint: address,
  tokenDecimals: z.int(),
  devWallet: address,
  relayWallet: address,
  feePayer: address,
  faucetWallet: address,
  fees: z.record(z.string(), z.string()),
  localChainUrl: z.string().nullish(),
});

export type Health = z.infer<typeof healthShape>;
export type BrokerConfig = z.infer<typeof configShape>;

async function read<Value>(url: URL, shape: z.ZodType<Value>): Promise<Value> {
  const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) }).catch((error: Error) => {
    throw new Error(
      `cannot reach ${url.host}: ${error.cause instanceof Error ? error.cause.message : error.message}`,
    );
  });
  const text = await response.text();
  if (!response.ok) throw new Error(`${url.pathname} gave ${response.status}: ${text.slice(0, 600)}`);
  try {
    return shape.parse(JSON.parse(text));
  } catch {
    throw new Error(`${url.pathname} did not answer as a lastbid broker does`);
  }
}

export const fetchHealth = (broker: string) => read(new URL('/health', broker), healthShape);
export const fetchConfig = (broker: string) => read(new URL('/v1/config', broker), configShape);
