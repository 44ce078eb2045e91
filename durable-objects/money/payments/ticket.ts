/** A ticket is a fee paid ahead from a managed wallet, under a nonce that the broker quoted. */
import { toBase64, utf8 } from '../../../schema/encoding.ts';

export type Ticket = { ok: true; tx: string; x_payment_header: string };

export function ticketPaymentId(nonce: string): string {
  return `ticket:${nonce}`;
}

export function ticketOf(nonce: string, tx: string): Ticket {
  return { ok: true, tx, x_payment_header: toBase64(utf8(JSON.stringify({ nonce, txSig: tx }))) };
}
