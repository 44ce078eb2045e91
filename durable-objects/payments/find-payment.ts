/** Looks on the chain for a payment by its message, since the signature of an outside facilitator is not known. */
import { getTransactionDecoder, type Signature } from '@solana/kit';
import type { Chain } from '../../program/chain/chain.ts';
import { fromBase64, sha256Hex } from '../../schema/encoding.ts';
import { Refusal } from '../../schema/errors.ts';
import type { SolanaTerms } from './payment.ts';

type Search = { id: string } & SolanaTerms;

/** The signature of the successful transaction whose message hashes to `id`. */
export async function findPayment(
  chain: Chain,
  { id, source, verifiedSlot }: Search,
): Promise<Signature | undefined> {
  for await (const { signature, slot, err } of chain.history(source)) {
    if (slot < verifiedSlot) break;
    if (err) continue;
    const transaction = await chain.transaction(signature);
    if (!transaction) throw new Refusal('rpc');
    const { messageBytes } = getTransactionDecoder().decode(fromBase64(transaction.wire));
    if ((await sha256Hex(messageBytes)) === id) return signature;
  }
  return undefined;
}

/** Like `findPayment`, with null once it is proved that the payment can never land. */
export async function decidePayment(chain: Chain, search: Search): Promise<Signature | null | undefined> {
  const expirySlot = await chain.slotPastExpiry(search.lastValidBlockHeight);
  if (expirySlot !== undefined) chain.saw(expirySlot);
  return (await findPayment(chain, search)) ?? (expirySlot === undefined ? undefined : null);
}
