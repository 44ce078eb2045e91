/** Looks on the chain for a payment by its message, since the signature of an outside facilitator is not known. */
import { getTransactionDecoder, type Signature } from '@solana/kit';
import type { Chain } from '../../../program/chain/chain.ts';
import { readHolding } from '../../../program/chain/tokens.ts';
import { fromBase64, sha256Hex } from '../../../schema/encoding.ts';
import type { Payment, SolanaTerms } from './payment.ts';

/** `gainRaw` is what the paying account gained by all the other transactions that were found, up to `untilSlot`. */
type Search = { signature?: Signature; gainRaw: bigint };

/** Goes through the history of the paying account since the payment was verified. */
export async function findPayment(
  chain: Chain,
  payment: Payment,
  { source, verifiedSlot }: SolanaTerms,
  untilSlot = 0n,
): Promise<Search> {
  let gainRaw = 0n;
  for await (const { signature, slot, err } of chain.history(source)) {
    if (slot < verifiedSlot) break;
    const transaction = err ? null : await chain.transactionAnywhere(signature);
    if (!transaction) continue;
    const { messageBytes } = getTransactionDecoder().decode(fromBase64(transaction.wire));
    if ((await sha256Hex(messageBytes)) === payment.id) return { signature, gainRaw };
    const balance = slot > verifiedSlot && slot <= untilSlot && transaction.trace().balances.get(source);
    if (balance) gainRaw += balance.after.tokensRaw - balance.before.tokensRaw;
  }
  return { gainRaw };
}

/**
 * For a payment that has lapsed. A history may trail or have gaps, so its silence counts only if the transactions
 * that it does show explain the paying account's whole balance.
 */
export async function judgeOutsidePayment(
  chain: Chain,
  payment: Payment,
  terms: SolanaTerms,
): Promise<Signature | 'dead' | 'unknown'> {
  const { context, value } = await chain.rpc
    .getMultipleAccounts([terms.source], { ...chain.fresh, encoding: 'base64' })
    .send();
  const [account] = value;
  const heldRaw =
    (account && readHolding({ ...account, data: fromBase64(account.data[0]) })?.amountRaw) ?? 0n;
  const { signature, gainRaw } = await findPayment(chain, payment, terms, context.slot);
  if (signature) return signature;
  return terms.sourceRaw !== undefined && terms.sourceRaw + gainRaw === heldRaw ? 'dead' : 'unknown';
}
