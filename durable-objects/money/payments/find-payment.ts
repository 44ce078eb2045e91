/** Looks on the chain for a payment by its message, since the signature of an outside facilitator is not known. */
import { getTransactionDecoder, type Signature } from '@solana/kit';
import type { Chain } from '../../../program/chain/chain.ts';
import { fromBase64, sha256Hex } from '../../../schema/encoding.ts';
import { Refusal } from '../../../schema/errors.ts';
import { sleep } from '../../../schema/time.ts';
import type { Payment, SolanaTerms } from './payment.ts';

const WATCH_INTERVAL_MS = 1000;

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

/** The payment's signature, or null once it provably cannot land. Undefined, after a pause, means ask again. */
export async function decidePayment(
  chain: Chain,
  { id, terms }: Payment,
): Promise<Signature | null | undefined> {
  if (!terms?.solana) return null;
  const finalized = await chain.finalized();
  const hasExpired = finalized.height > terms.solana.lastValidBlockHeight;
  if (hasExpired) chain.saw(finalized.slot);
  const signature = await findPayment(chain, { id, ...terms.solana });
  if (signature || hasExpired) return signature ?? null;
  await sleep(WATCH_INTERVAL_MS);
  return undefined;
}
