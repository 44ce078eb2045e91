/** The three budgets for SOL that the broker spends for others. Using up one stops nothing in another. */
import { type Failure, failure, Refusal, retryAfter } from '../../schema/errors.ts';
import { DAY_MS } from '../../schema/limits.ts';
import type { Broker } from '../core/broker.ts';
import type { Handler, JobContext } from '../core/jobs/job-object.ts';
import type { Remote } from '../core/remote.ts';
import { type Claim, type QuotaApi, quotaObject } from '../quota/client.ts';

const BUDGETS = {
  /** Network fees. */
  fees: { object: 'sponsor', setting: 'SPONSOR_DAILY_LAMPORTS' },
  /** Rent that comes back when its account closes. */
  loans: { object: 'loans', setting: 'SPONSOR_LOAN_DAILY_LAMPORTS' },
  /** Rent that is not expected back. */
  gifts: { object: 'gifts', setting: 'SPONSOR_GIFT_DAILY_LAMPORTS' },
} as const;

/** Names what was counted. With a `payer`, it also counts against that wallet's own limit. */
export type Counted = { budget: keyof typeof BUDGETS; id: string; payer?: string };
/** With a `gameId`, a loan also counts against what that game may borrow. */
export type Sponsorship = Counted & { lamports: bigint; gameId?: number };

/** The most compute units that an x402 payment may ask for. */
export const MAX_PAYMENT_UNITS = 100_000;

type Method = 'take' | 'check';

function payerQuota(broker: Broker, payer: string): Remote<QuotaApi> {
  return quotaObject(broker, `sponsor:${payer}`);
}

function quotasOf(broker: Broker, { budget, payer }: Counted): Remote<QuotaApi>[] {
  return [quotaObject(broker, BUDGETS[budget].object), ...(payer ? [payerQuota(broker, payer)] : [])];
}

function claimOf({ id, lamports }: { id: string; lamports: bigint }, limit: number): Claim {
  return { id, amount: Number(lamports), windowMs: DAY_MS, limit };
}

async function askPayer(broker: Broker, method: Method, wanted: Sponsorship): Promise<Failure | undefined> {
  if (!wanted.payer) return undefined;
  const claim = claimOf(wanted, broker.settings.SPONSOR_PAYER_DAILY_LAMPORTS);
  const shortfall = await payerQuota(broker, wanted.payer)[method](claim);
  return (
    shortfall && failure('sponsor_limit', undefined, { limit: 'payer', ...retryAfter(shortfall.waitMs) })
  );
}

async function askBudget(broker: Broker, method: Method, wanted: Sponsorship): Promise<Failure | undefined> {
  const { settings } = broker;
  const { budget, gameId } = wanted;
  const { object, setting } = BUDGETS[budget];
  const share =
    gameId === undefined
      ? undefined
      : { name: String(gameId), limit: settings.SPONSOR_GAME_LOAN_DAILY_LAMPORTS };
  const shortfall = await quotaObject(broker, object)[method]({
    ...claimOf(wanted, settings[setting]),
    share,
  });
  if (!shortfall) return undefined;
  const limit = shortfall.of === 'share' ? 'game' : 'daily';
  return failure('sponsor_limit', undefined, { limit, budget, ...retryAfter(shortfall.waitMs) });
}

async function ask(broker: Broker, method: Method, all: Sponsorship[]): Promise<Failure | undefined> {
  const refusals = await Promise.all(
    all.map(async (wanted) => (await askPayer(broker, method, wanted)) ?? askBudget(broker, method, wanted)),
  );
  return refusals.find(Boolean);
}

async function settle(broker: Broker, counted: Counted, spentLamports: bigint): Promise<void> {
  await Promise.all(
    quotasOf(broker, counted).map((quota) =>
      spentLamports > 0n ? quota.settle(counted.id, Number(spentLamports)) : quota.giveBack(counted.id),
    ),
  );
}

/** Counts SOL that the broker is about to spend for someone else: all of it, or none and a refusal. */
export async function sponsor(broker: Broker, ...all: Sponsorship[]): Promise<void> {
  const refusal = await ask(broker, 'take', all);
  if (!refusal) return;
  await Promise.all(all.map((wanted) => settle(broker, wanted, 0n)));
  throw Refusal.of(refusal);
}

/** Refuses as `sponsor` would, and takes nothing. */
export async function checkSponsor(broker: Broker, all: Sponsorship[]): Promise<void> {
  const refusal = await ask(broker, 'check', all);
  if (refusal) throw Refusal.of(refusal);
}

/** The refusal for a payer that has used up its own limit. */
export function checkPayer(broker: Broker, id: string, payer: string): Promise<Failure | undefined> {
  return askPayer(broker, 'check', { budget: 'fees', id, payer, lamports: 1n });
}

type Charge = { id: string; payer: string; lamports: bigint };
type Correction = Charge | (Counted & { spentLamports: bigint });

/** Puts all but `spentLamports` back: a loan that was repaid, or the part of a reservation that was not needed. */
export function returnSponsorshipLater({ jobs }: JobContext, counted: Counted, spentLamports = 0n): void {
  const { budget, id, payer } = counted;
  const input = { budget, id, payer, spentLamports };
  jobs.add<Correction>({ id: `return:${budget}:${id}`, kind: 'sponsorship', input });
}

/** Counts SOL that a payer has already cost the broker against its own limit, whether it fits or not. */
export function chargePayerLater({ jobs }: JobContext, charge: Charge): void {
  jobs.add<Correction>({ id: `charge:${charge.id}`, kind: 'sponsorship', input: charge });
}

export function sponsorshipHandler({ broker }: JobContext): Handler<Correction> {
  return {
    run: ({ input }) =>
      'budget' in input
        ? settle(broker, input, input.spentLamports)
        : payerQuota(broker, input.payer).take(claimOf(input, Number.MAX_SAFE_INTEGER)),
  };
}
