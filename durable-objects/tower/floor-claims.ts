/** Taking and leaving a floor. A floor is reserved before its fee moves, so only the winner of a race pays. */

import { transfer } from '../../program/chain/tokens.ts';
import { draftOf } from '../../program/chain/transactions.ts';
import { type Failure, failure, failureOfJob, Refusal } from '../../schema/errors.ts';
import { logError } from '../../schema/log.ts';
import { BROKER_FIRM, type FloorClaimed, type FloorView } from '../../schema/tower.ts';
import { AGAIN, type Handler } from '../core/jobs/job-object.ts';
import type { Job } from '../core/jobs/job-store.ts';
import type { Mandate } from '../core/signed-nonces.ts';
import { signerOf } from '../money/custody/wallets.ts';
import { bookPayments, walletFee } from '../money/payments/books.ts';
import { giveBack } from '../money/payments/give-back.ts';
import { paymentFee, returnFeeIfExpired } from '../money/payments/network-fees.ts';
import { type Payment, paid } from '../money/payments/payment.ts';
import { decidePayment, settlementId, settlePayment } from '../money/payments/settle.ts';
import { sponsor } from '../money/sponsoring.ts';
import { ensureTokenAccounts } from '../money/token-accounts.ts';
import type { Claimant, FloorClaim, WalletClaim } from './client.ts';
import type { TowerContext } from './context.ts';
import { nudgePilot } from './nudges.ts';

/** Once it has a `stage`, the payment may have been sent, and only its fate can end the claim. */
type PaidClaim = Claimant & { payment: Payment; stage?: 'settling' | 'undecided' };

function announce(context: TowerContext, type: string, { wallet, callId }: Mandate, data: object): void {
  context.log.append({
    id: `${type}:${callId}`,
    type,
    firm: BROKER_FIRM,
    game: null,
    agent_wallet: wallet,
    data,
  });
  if (context.floors.knows(wallet)) nudgePilot(context, wallet);
}

export function checkClaim({ floors, nonces }: TowerContext, n: number, mandate: Mandate): void {
  nonces.check(mandate);
  floors.checkFree(n, mandate.wallet);
}

function refuse(context: TowerContext, id: string, claim: FloorClaim, cause: Failure): void {
  context.jobs.fail(id, cause);
  if ('payment' in claim)
    giveBack(context, { operationId: id, payment: claim.payment, wallet: claim.payment.payer });
}

/** Reserves the floor and starts paying for it, or records why not. */
export function startClaim(context: TowerContext, id: string, claim: FloorClaim): void {
  const { floors, jobs, nonces, storage } = context;
  const { n, mandate, agentId } = claim;
  try {
    checkClaim(context, n, mandate);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    storage.transactionSync(() => refuse(context, id, claim, error.failure));
    return;
  }
  storage.transactionSync(() => {
    nonces.take(mandate);
    floors.reserve(n, mandate.wallet, agentId);
    jobs.add({ id, kind: 'payment' in claim ? 'paidClaim' : 'walletClaim', input: claim });
  });
}

/** Nothing was paid, so the same signed call may be sent again. */
function undoReservation({ floors, nonces }: TowerContext, { n, mandate }: Claimant): void {
  floors.cancelReservation(n);
  nonces.giveBack(mandate);
}

function abandon(context: TowerContext, { id, input }: Job<PaidClaim>, cause: Failure): void {
  context.storage.transactionSync(() => {
    undoReservation(context, input);
    refuse(context, id, input, cause);
    context.sender.forget(settlementId(id));
  });
}

function moveIn(context: TowerContext, { id, input: { n, mandate } }: Job<Claimant>, payment: Payment): void {
  const { floors, jobs, sender, storage } = context;
  const { payer, network, tx } = payment;
  storage.transactionSync(() => {
    jobs.finish(id, {
      ...floors.occupy(n),
      tx,
      operation_id: id,
      payment: payment.method === 'wallet' ? undefined : { id: payment.id, payer, network },
    } satisfies FloorClaimed);
    bookPayments(context, [{ operationId: id, payment, state: 'used', wallet: payer }]);
    announce(context, 'floor_claimed', mandate, { n, tx });
    sender.forget(id);
    sender.forget(settlementId(id));
  });
}

async function payFromWallet(context: TowerContext, job: Job<WalletClaim>): Promise<void> {
  const { broker, sender } = context;
  const { DEV_WALLET, FLOOR_FEE_RAW, houseToken } = broker.settings;
  const { wallet } = job.input;
  const payer = signerOf(broker.settings, wallet);
  const { signature, note: feeRaw } = await sender.land(job.id, async () => {
    await ensureTokenAccounts(broker, houseToken, [DEV_WALLET]);
    return {
      ...draftOf(payer, [await transfer(houseToken, payer, DEV_WALLET, FLOOR_FEE_RAW)]),
      note: FLOOR_FEE_RAW,
    };
  });
  moveIn(context, job, {
    ...walletFee(broker, job.id, wallet, signature),
    purpose: 'floor',
    amountRaw: feeRaw,
    feeRaw,
  });
}

/** The floor stays reserved for as long as the payment could still land. */
async function awaitVerdict(context: TowerContext, job: Job<PaidClaim>): Promise<typeof AGAIN | undefined> {
  const { payment } = job.input;
  const decision = await decidePayment(context, { jobId: job.id, operationId: job.id }, payment);
  if (!decision) return AGAIN;
  if (decision.isPaid) moveIn(context, job, paid(payment, decision.tx));
  else abandon(context, job, failure('settlement_failed'));
  return undefined;
}

async function payOverX402(context: TowerContext, job: Job<PaidClaim>): Promise<typeof AGAIN | undefined> {
  const { broker, jobs } = context;
  const { id, input: claim } = job;
  const { payment, stage } = claim;
  if (stage === 'undecided') return awaitVerdict(context, job);
  const fee = paymentFee(id, payment, payment.payer);
  if (!stage) {
    try {
      await sponsor(broker, fee);
    } catch (error) {
      if (!(error instanceof Refusal)) logError('floor_claim_failed', error);
      abandon(context, job, failureOfJob(error));
      return undefined;
    }
    jobs.rewrite<PaidClaim>(id, { ...claim, stage: 'settling' });
  }
  const settlement = await settlePayment(context, id, payment, stage === 'settling');
  returnFeeIfExpired(context, fee, settlement);
  if (settlement.status === 'unknown') {
    jobs.rewrite<PaidClaim>(id, { ...claim, stage: 'undecided' });
    return AGAIN;
  }
  if (settlement.status === 'paid') moveIn(context, job, paid(payment, settlement.tx));
  else abandon(context, job, settlement.failure);
  return undefined;
}

export function claimHandlers(context: TowerContext): {
  walletClaim: Handler<WalletClaim>;
  paidClaim: Handler<PaidClaim>;
} {
  return {
    walletClaim: {
      run: (job) => payFromWallet(context, job),
      onFailed: ({ input }) => undoReservation(context, input),
    },
    paidClaim: { persistent: true, run: (job) => payOverX402(context, job) },
  };
}

export function releaseFloor(context: TowerContext, n: number, mandate: Mandate): FloorView {
  return context.nonces.spend(mandate, () => {
    const floor = context.floors.release(n, mandate.wallet);
    announce(context, 'floor_released', mandate, { n, cooldown_until: floor.cooldown_until });
    return floor;
  });
}
