import { existsSync } from 'node:fs';
import { z } from 'zod';
import { addressFlag } from '../flags.ts';
import { readPrivateJson } from './private-file.ts';

const shape = z.object({
  version: z.literal(1, 'this release reads version 1'),
  network: z.enum(['devnet', 'mainnet']),
  rpcUrls: z.array(z.string()),
  mint: addressFlag.optional(),
  devWallet: addressFlag.optional(),
  minRoundSec: z.int(),
  fees: z.array(z.tuple([addressFlag, z.string()])),
});

export type Choices = z.infer<typeof shape>;

/** A flag left out keeps its earlier value: forgetting one on a second run must not move the dev wallet. */
export async function mergeChoices(
  path: string,
  network: Choices['network'],
  given: Partial<Choices>,
): Promise<Choices> {
  const earlier: Choices = existsSync(path)
    ? await readPrivateJson(path, shape)
    : { version: 1, network, rpcUrls: [], minRoundSec: 60, fees: [] };
  if (earlier.network !== network) {
    throw new Error(`${path} is for ${earlier.network}. Give ${network} a --dir of its own.`);
  }
  return {
    ...earlier,
    ...Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)),
  };
}
