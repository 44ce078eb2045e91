/** What the chain's node was sent, including the versions of a batch that never reached a block. */
import type { Address } from '@solana/kit';
import type { Chain } from '../../../localnet/controls.ts';
import { decodeTransaction } from '../../../localnet/wire.ts';
import type { Journal } from '../journal.ts';
import { referrersIn } from './history.ts';

/** The journal's tick at the first send of each signature, and of each bid's tag. It fills as the run goes on. */
export function watchOffers(chain: Chain, programId: Address, journal: Journal): Map<string, number> {
  const offeredAt = new Map<string, number>();
  chain.hook({
    before({ method, params: [wire] }) {
      if (method !== 'sendTransaction') return;
      const { signature, message } = decodeTransaction(Buffer.from(String(wire), 'base64'));
      for (const name of [signature, ...referrersIn(programId, message)])
        if (name && !offeredAt.has(name)) offeredAt.set(name, journal.tick());
    },
  });
  return offeredAt;
}
