import type { Address, Blockhash } from '@solana/kit';
import type { PaymentPayload, PaymentRequirements } from '@x402/core/types';
import type { payments } from '../../../schema/tables.ts';

export type PaymentRow = typeof payments.$inferSelect;

/** What it takes to find a payment on Solana, or to prove that it is not there. */
export type SolanaTerms = {
  source: Address;
  blockhash: Blockhash;
  verifiedSlot: bigint;
  /** What `source` held at `verifiedSlot`. Format 1 did not record it. */
  sourceRaw?: bigint;
  lastValidBlockHeight: bigint;
};

/** What it takes to settle an x402 payment. */
export type Terms = {
  payload: PaymentPayload;
  requirements: PaymentRequirements;
  /** Whether the outside facilitator is its fee payer. */
  outside: boolean;
  solana?: SolanaTerms;
};

/** A payment as an operation carries it. It has `terms` until it is settled. */
export type Payment = Pick<
  PaymentRow,
  'id' | 'method' | 'purpose' | 'agentId' | 'payer' | 'network' | 'asset' | 'tx'
> & {
  amountRaw: bigint;
  feeRaw: bigint;
  terms?: Terms;
};

export function paid({ terms: _settled, ...payment }: Payment, tx: string | null): Payment {
  return { ...payment, tx };
}

export function paymentOf({
  id,
  method,
  purpose,
  agentId,
  payer,
  network,
  asset,
  tx,
  ...row
}: PaymentRow): Payment {
  return {
    id,
    method,
    purpose,
    agentId,
    payer,
    network,
    asset,
    tx,
    amountRaw: BigInt(row.amountRaw),
    feeRaw: BigInt(row.feeRaw),
  };
}

export function rowOf(
  { terms: _private, ...payment }: Payment,
  facts: Pick<PaymentRow, 'state' | 'operationId'> & Partial<Pick<PaymentRow, 'gameId' | 'outcomeTx'>>,
): PaymentRow {
  const now = Date.now();
  const amounts = { amountRaw: payment.amountRaw.toString(), feeRaw: payment.feeRaw.toString() };
  return { ...payment, ...amounts, gameId: null, outcomeTx: null, ...facts, createdAt: now, updatedAt: now };
}
