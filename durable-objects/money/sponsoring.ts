import { networkFeeLamports } from '../../program/chain/transactions.ts';
import { Refusal, retryAfter } from '../../schema/errors.ts';
import { DAY_MS } from '../../schema/limits.ts';
import type { Broker } from '../core/broker.ts';
import { quotaObject } from '../quota/client.ts';

export type Sponsorship = { id: string; lamports: bigint; payer?: string };

/** The most compute units that an x402 payment may ask for. */
export const MAX_PAYMENT_UNITS = 100_000;

/** The most that the fee payer can be charged for a transaction that one other wallet signs. */
export function highestFeeLamports({ settings }: Broker, computeUnits: number): bigint {
  return networkFeeLamports(2, computeUnits, BigInt(settings.MAX_PRIORITY_MICROLAMPORTS));
}

async function ask(
  broker: Broker,
  method: 'take' | 'waitMs',
  { id, lamports, payer }: Sponsorship,
): Promise<void> {
  const { SPONSOR_DAILY_LAMPORTS, SPONSOR_PAYER_DAILY_LAMPORTS } = broker.settings;
  const claim = { id, amount: Number(lamports), windowMs: DAY_MS };
  const payerWaitMs = payer
    ? await quotaObject(broker, `sponsor:${payer}`)[method]({ ...claim, limit: SPONSOR_PAYER_DAILY_LAMPORTS })
    : 0;
  if (payerWaitMs > 0)
    throw new Refusal('sponsor_limit', undefined, { limit: 'payer', ...retryAfter(payerWaitMs) });
  const waitMs = await quotaObject(broker, 'sponsor')[method]({ ...claim, limit: SPONSOR_DAILY_LAMPORTS });
  if (waitMs === 0) return;
  if (payer && method === 'take') await quotaObject(broker, `sponsor:${payer}`).giveBack(id);
  throw new Refusal('sponsor_limit', undefined, { limit: 'daily', ...retryAfter(waitMs) });
}

/** Counts SOL that the broker is about to spend for someone else against the payer's and the day's budgets. */
export function sponsor(broker: Broker, sponsorship: Sponsorship): Promise<void> {
  return ask(broker, 'take', sponsorship);
}

/** Refuses as `sponsor` would, and takes nothing. */
export function checkSponsor(broker: Broker, sponsorship: Sponsorship): Promise<void> {
  return ask(broker, 'waitMs', sponsorship);
}
