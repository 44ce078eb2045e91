import type { BlockhashLifetimeConstraint } from '@solana/kit';
import type { Chain } from '../../../program/chain/chain.ts';
import { within } from '../../../schema/time.ts';

/** By then the transport passes over the node that has kept the first call waiting. */
const ASK_AGAIN_MS = 600;

/** A blockhash to sign with. No send can do without one, so it does not wait for a node that hangs to time out. */
export async function newLifetime(chain: Chain): Promise<BlockhashLifetimeConstraint> {
  const first = chain.blockhash();
  return (await within(ASK_AGAIN_MS, first)) ?? Promise.race([first, chain.blockhash()]);
}
