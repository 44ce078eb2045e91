/** Bids that go through the x402 gate. */
import type { Address } from '@solana/kit';
import { refuseIfPaused } from '../../durable-objects/core/pause.ts';
import type { BidTerms } from '../../durable-objects/game/client.ts';
import { gameRunner, requireGame } from '../../durable-objects/game/client.ts';
import { type Agent, walletOf } from '../../durable-objects/money/custody/wallets.ts';
import { claimCredit, claimPayment, findUsable } from '../../durable-objects/money/payments/claims.ts';
import { type Payment, paymentOf } from '../../durable-objects/money/payments/payment.ts';
import { ticketPaymentId } from '../../durable-objects/money/payments/ticket.ts';
import { tokenAccountAddress } from '../../program/client/addresses.ts';
import { Refusal } from '../../schema/errors.ts';
import { U64_MAX } from '../../schema/limits.ts';
import { newOperationId } from '../../schema/operation-id.ts';
import type { BidResult } from '../../schema/shapes.ts';
import { runOnce } from '../dispatch/once.ts';
import type { Call } from '../dispatch/operation.ts';
import { limitRate } from '../dispatch/rate-limit.ts';
import { challenge, claim, inspect, type Price, restatingPrice } from './gate.ts';
import { type Presented, readPresented } from './presented.ts';
import { readTransfer } from './solana-payment.ts';

async function claimTicket(
  { agent, broker }: Call,
  { nonce, txSig }: Presented & { kind: 'ticket' },
  operationId: string,
): Promise<Payment> {
  const row = await findUsable(broker, ticketPaymentId(nonce), operationId);
  if (!row || row.agentId !== agent?.id || row.tx !== txSig)
    throw new Refusal('payment_invalid', 'This ticket is not one that you paid for at /v1/x402/pay.');
  return claimPayment(broker, paymentOf(row), operationId);
}

/** The managed wallet funds the bid, and the fee comes from a credit, a ticket or an x402 payment. */
export async function bidWithPaidFee(
  call: Call,
  agent: Agent,
  gameId: number,
  terms: BidTerms,
): Promise<BidResult> {
  const { broker } = call;
  const { BID_FEE_RAW: feeRaw, DEV_WALLET: payTo, houseToken: token } = broker.settings;
  const price: Price = {
    purpose: 'fee',
    description: 'The fee for one bid.',
    token,
    payTo,
    amountRaw: feeRaw,
    feeRaw,
  };
  const game = await requireGame(broker, gameId);
  const wallet = walletOf(agent);

  const claimFee = async (id: string): Promise<Payment> => {
    const presented = call.payment === undefined ? undefined : readPresented(call.payment);
    if (presented?.kind === 'ticket') return claimTicket(call, presented, id);
    // A payment that is sent is the one used. Left unspent, it would let a repeat of the request bid again.
    if (presented)
      return claim(broker, await inspect(call, presented, price), id, () => game.quote(id, terms, wallet));
    const credit = await claimCredit(broker, agent, id);
    if (credit) return credit;
    await game.quote(id, terms, wallet);
    throw await challenge(call, price);
  };

  return runOnce(call, gameRunner(gameId), async (id) => {
    await refuseIfPaused(broker);
    const payment = await restatingPrice(
      call,
      () => price,
      () => claimFee(id),
    );
    return game.bid(id, { ...terms, bidder: agent.address, wallet, payment });
  });
}

/** The payer pays bid and fee to the relay wallet, which then bids in the payer's name. */
export async function bidFromOwnWallet(call: Call, gameId: number, terms: BidTerms): Promise<BidResult> {
  const { broker } = call;
  const runner = gameRunner(gameId);
  const game = await requireGame(broker, gameId);
  const { token, hasTransferFee } = await game.asset();
  const feeRaw = token && broker.settings.OWN_WALLET_FEES.get(token.mint);
  // A transfer fee would leave the relay wallet with less than it has to bid or refund.
  if (!token || feeRaw === undefined || feeRaw === null || hasTransferFee)
    throw new Refusal('own_wallet_unsupported');

  const payTo = (await broker.keys()).relay.address;
  const priceOf = (bidRaw: bigint): Price => {
    if (bidRaw + feeRaw > U64_MAX) throw new Refusal('overflow');
    return {
      purpose: 'bid',
      description: `A bid of ${bidRaw} in game ${gameId}, and its fee of ${feeRaw}.`,
      token,
      payTo,
      amountRaw: bidRaw + feeRaw,
      feeRaw,
    };
  };
  const priceNow = async (): Promise<Price> => {
    await refuseIfPaused(broker);
    return priceOf(await game.quote(newOperationId(runner), terms));
  };
  if (call.payment === undefined) throw await challenge(call, await priceNow());

  return restatingPrice(call, priceNow, async () => {
    const presented = readPresented(call.payment);
    if (presented.kind === 'ticket') throw new Refusal('unauthorized', "A ticket needs its agent's API key.");
    // The price was fixed when it was quoted, somewhere from amountRaw to maxAmountRaw, and the bid is what was paid for.
    const paidRaw =
      'transaction' in presented.payload ? (await readTransfer(presented.payload)).amountRaw - feeRaw : 0n;
    const amountRaw =
      paidRaw >= terms.amountRaw && paidRaw <= (terms.maxAmountRaw ?? 0n) ? paidRaw : terms.amountRaw;
    const fixed = { ...terms, amountRaw, maxAmountRaw: undefined };
    const inspected = await inspect(call, presented, priceOf(amountRaw));
    const bidder = inspected.payment.payer as Address;
    limitRate(broker, 'key', bidder);
    if (terms.referrer === bidder) throw new Refusal('invalid_referrer');
    if (inspected.transfer?.source !== (await tokenAccountAddress(bidder, token))) {
      throw new Refusal(
        'payment_invalid',
        "Pay from your wallet's associated token account, where winnings and refunds go. Nothing was charged.",
      );
    }

    const start = async (id: string) => {
      await refuseIfPaused(broker);
      const payment = await claim(broker, inspected, id, () => game.quote(id, fixed));
      return game.bid(id, { ...fixed, bidder, payment });
    };
    return runOnce(call, runner, start, `payer:${bidder}`);
  });
}
