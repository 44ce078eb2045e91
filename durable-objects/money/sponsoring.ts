import { networkFeeLamports } from '../../program/chain/transactions.ts';
import { type Failure, failure, Refusal, retryAfter } from '../../schema/errors.ts';
import { DAY_MS } from '../../schema/limits.ts';
import type { Broker } from '../core/broker.ts';
import type { Handler, JobContext } from '../core/jobs/job-object.ts';
import type { Remote } from '../core/remote.ts';
import type { Claim, QuotaApi } from '../quota/client.ts';
import { quotaObject } from '../quota/client.ts';

export type Sponsorship = { id: string; lamports: bigint; payer?: string };

/** The most compute units that an x402 payment may ask for. */
export const MAX_PAYMENT_UNITS = 100_000;

/** The most that the fee payer can be charged for a transaction that one other wallet signs. */
export function highestFeeLamports({ settings }: Broker, computeUnits: number): bigint {
  return networkFeeLamports(2, computeUnits, BigInt(settings.MAX_PRIORITY_MICROLAMPORTS));
}

type Method = 'take' | 'waitMs';

function payerBudget(broker: Broker, payer: string): Remote<QuotaApi> {
  return quotaObject(broker, `sponsor:${payer}`);
}

function claimOf({ id, lamports }: Sponsorship, limit: number): Claim {
  return { id, amount: Number(lamports), windowMs: DAY_MS, limit };
}

async function askPayer(
  broker: Broker,
  method: Method,
  sponsorship: Sponsorship,
): Promise<Failure | undefined> {
  if (!sponsorship.payer) return undefined;
  const claim = claimOf(sponsorship, broker.settings.SPONSOR_PAYER_DAILY_LAMPORTS);
  const waitMs = await payerBudget(broker, sponsorship.payer)[method](claim);
  return waitMs > 0
    ? failure('sponsor_limit', undefined, { limit: 'payer', ...retryAfter(waitMs) })
    : undefined;
}

async function ask(broker: Broker, method: Method, sponsorship: Sponsorship): Promise<void> {
  const { id, payer } = sponsorship;
  const overOwnBudget = await askPayer(broker, method, sponsorship);
  if (overOwnBudget) throw Refusal.of(overOwnBudget);
  const claim = claimOf(sponsorship, broker.settings.SPONSOR_DAILY_LAMPORTS);
  const waitMs = await quotaObject(broker, 'sponsor')[method](claim);
  if (waitMs === 0) return;
  if (payer && method === 'take') await payerBudget(broker, payer).giveBack(id);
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

/** The refusal for a payer that has used up its own budget. */
export function checkPayer(broker: Broker, id: string, payer: string): Promise<Failure | undefined> {
  return askPayer(broker, 'waitMs', { id, payer, lamports: 1n });
}

/** Without `lamports`, the claim `id` goes back into both budgets. */
type Correction = { id: string; payer: string; lamports?: bigint };

/** For a claim that was not needed after all. */
export function returnSponsorshipLater({ jobs }: JobContext, id: string, payer: string): void {
  jobs.add<Correction>({ id: `return:${id}`, kind: 'sponsorship', input: { id, payer } });
}

/** Counts SOL that a payer has already cost the broker against its own budget, whether it fits or not. */
export function chargePayerLater({ jobs }: JobContext, charge: Required<Correction>): void {
  jobs.add<Correction>({ id: `charge:${charge.id}`, kind: 'sponsorship', input: charge });
}

export function sponsorshipHandler({ broker }: JobContext): Handler<Correction> {
  return {
    run: ({ input: { id, payer, lamports } }) =>
      lamports === undefined
        ? Promise.all([payerBudget(broker, payer).giveBack(id), quotaObject(broker, 'sponsor').giveBack(id)])
        : payerBudget(broker, payer).take(claimOf({ id, lamports }, Number.MAX_SAFE_INTEGER)),
  };
}
