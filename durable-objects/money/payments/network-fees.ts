/** The network fees that the broker pays for an x402 payment, and for what it buys. */
import {
  decompileTransactionMessage,
  getCompiledTransactionMessageDecoder,
  getTransactionDecoder,
  getU32Decoder,
  getU64Decoder,
} from '@solana/kit';
import { LAMPORTS_PER_SIGNATURE } from '../../../program/chain/transactions.ts';
import { fromBase64 } from '../../../schema/encoding.ts';
import type { JobContext } from '../../core/jobs/job-object.ts';
import { type Counted, MAX_PAYMENT_UNITS, returnSponsorshipLater, type Sponsorship } from '../sponsoring.ts';
import type { Payment } from './payment.ts';
import type { Settlement } from './settle.ts';

const COMPUTE_BUDGET = 'ComputeBudget111111111111111111111111111111';
const SET_UNIT_LIMIT = 2;
const SET_UNIT_PRICE = 3;

/** The payer chose the price, so the fee is known before the payment is sent. An outside facilitator pays its own. */
function feeLamportsOf({ terms }: Payment): bigint {
  if (!terms?.solana || terms.outside) return 0n;
  const wire = fromBase64(String(terms.payload.payload.transaction));
  const { messageBytes, signatures } = getTransactionDecoder().decode(wire);
  const message = decompileTransactionMessage(getCompiledTransactionMessageDecoder().decode(messageBytes));
  const setting = (kind: number) =>
    [...message.instructions].find(
      ({ programAddress, data }) => programAddress === COMPUTE_BUDGET && data?.[0] === kind,
    )?.data;
  const [limit, price] = [setting(SET_UNIT_LIMIT), setting(SET_UNIT_PRICE)];
  const units = BigInt(limit ? getU32Decoder().decode(limit, 1) : MAX_PAYMENT_UNITS);
  const microLamports = price ? getU64Decoder().decode(price, 1) : 0n;
  const signatureLamports = BigInt(Object.keys(signatures).length) * LAMPORTS_PER_SIGNATURE;
  return signatureLamports + (units * microLamports + 999_999n) / 1_000_000n;
}

/** `payer` is the wallet whose limit it counts against. */
export function paymentFee(operationId: string, payment: Payment, payer: string): Sponsorship {
  return { budget: 'fees', id: operationId, payer, lamports: feeLamportsOf(payment) };
}

/** Any other payment that failed may have done so in a block, and cost its fee. */
export function returnFeeIfExpired(context: JobContext, fee: Counted, settlement: Settlement): void {
  if (settlement.status === 'unpaid' && settlement.failure.details?.cause === 'stale_blockhash')
    returnSponsorshipLater(context, fee);
}

/** The fee of what the relay sends after an own wallet's payment: the bid, or else the refund. */
export function relayFee(operationId: string, payer: string | undefined): Counted {
  return { budget: 'fees', id: `relay:${operationId}`, payer };
}
