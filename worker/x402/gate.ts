/**
 * The x402 gate, for REST and MCP alike: it states a price, and turns a payment into a claim that one operation
 * holds. It never settles. The object that runs the operation does that, once it knows that the purchase stands.
 */
import type { Address } from '@solana/kit';
import { type PaymentPayload, type PaymentRequirements, VerifyError } from '@x402/core/types';
import { z } from 'zod';
import { agentObject } from '../../durable-objects/agent/client.ts';
import type { Broker } from '../../durable-objects/core/broker.ts';
import { claimPayment, findUsable, isInLedger } from '../../durable-objects/money/payments/claims.ts';
import { outsideFacilitator } from '../../durable-objects/money/payments/outside-facilitator.ts';
import type { Payment, Terms } from '../../durable-objects/money/payments/payment.ts';
import { ensureTokenAccounts } from '../../durable-objects/money/token-accounts.ts';
import type { Token } from '../../program/client/state.ts';
import { sha256Hex } from '../../schema/encoding.ts';
import { type Failure, failure, REASONS, Refusal } from '../../schema/errors.ts';
import { logError } from '../../schema/log.ts';
import type { Call } from '../dispatch/operation.ts';
import { PaymentChallenge } from './challenge.ts';
import { bazaarExtension } from './discovery.ts';
import { resourceServer } from './facilitator.ts';
import { EVM_NETWORKS, v1NameOf } from './networks.ts';
import type { PresentedExact } from './presented.ts';
import { offersExtension, resourceOf } from './receipts.ts';
import {
  checkOnChain,
  checkTransfer,
  readTransfer,
  requireFeePayer,
  type SolanaTransfer,
} from './solana-payment.ts';

/** `feeRaw` is the part of the amount that the broker keeps. A `fee` can also be paid on the networks of EVM_FEES. */
export type Price = {
  purpose: Payment['purpose'];
  description: string;
  token: Token;
  payTo: Address;
  amountRaw: bigint;
  feeRaw: bigint;
};

/** A payment that is signed as asked. Whether it would land is not yet known. */
export type Inspected = { payment: Payment & { terms: Terms }; transfer?: SolanaTransfer };

const PAYMENT_TIMEOUT_SEC = 60;

const evmPayload = z.object({
  authorization: z.object({ from: z.string().max(42), to: z.string(), value: z.string(), nonce: z.string() }),
});

async function requirementsOf(
  broker: Broker,
  { purpose, token, payTo, amountRaw }: Price,
): Promise<PaymentRequirements[]> {
  const { EVM_FEES, networkId } = broker.settings;
  const server = await resourceServer(broker);
  const shared = { scheme: 'exact', maxTimeoutSeconds: PAYMENT_TIMEOUT_SEC };
  const solana = await server.buildPaymentRequirements({
    ...shared,
    network: networkId,
    payTo,
    price: { asset: token.mint, amount: amountRaw.toString() },
  });
  const evm = (purpose === 'fee' ? EVM_FEES : []).flatMap((fee) => {
    const known = fee.token ?? EVM_NETWORKS[fee.network]?.usdc;
    if (!known) throw new Refusal('misconfigured', `EVM_FEES needs a token for ${fee.network}.`);
    const { asset, ...extra } = known;
    const offer = {
      ...shared,
      network: fee.network,
      payTo: fee.payTo,
      amount: fee.amountRaw.toString(),
      asset,
      extra,
    };
    return server.getSupportedKind(2, fee.network, 'exact') ? [offer] : [];
  });
  return [...solana, ...evm];
}

/** The 402, with `cause` if a payment was refused. Every account that the price names exists by then. */
export async function challenge(
  call: Call,
  price: Price,
  cause: Failure = failure('payment_required'),
): Promise<PaymentChallenge> {
  const { agent, broker } = call;
  const accepts = await requirementsOf(broker, price);
  const [quote] = await Promise.all([
    agent && price.purpose === 'fee' ? agentObject(broker, agent.id).quoteNonce() : undefined,
    ensureTokenAccounts(broker, price.token, [...new Set([price.payTo, broker.settings.DEV_WALLET])]),
  ]);
  const resource = { url: resourceOf(call), description: price.description, mimeType: 'application/json' };
  const extensions = { ...bazaarExtension(call), ...(await offersExtension(broker, resource.url, accepts)) };
  const required = await (await resourceServer(broker)).createPaymentRequiredResponse(
    accepts,
    resource,
    cause.reason,
    extensions,
  );
  return new PaymentChallenge(cause, required, quote?.nonce);
}

/** Runs `work`, and states the price again with any refusal that a new payment would cure. */
export async function restatingPrice<T>(
  call: Call,
  price: () => Promise<Price> | Price,
  work: () => Promise<T>,
): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const isCurable =
      error instanceof Refusal &&
      !(error instanceof PaymentChallenge) &&
      REASONS[error.failure.reason].status === 402;
    throw isCurable ? await challenge(call, await price(), error.failure) : error;
  }
}

async function inspectEvm(
  signed: Record<string, unknown>,
  { network, asset, amount, payTo }: PaymentRequirements,
): Promise<{ id: string; payer: string }> {
  const authorization = evmPayload.safeParse(signed).data?.authorization;
  if (!authorization)
    throw new Refusal(
      'payment_invalid',
      'An EVM payment must be an EIP-3009 authorization. Nothing was charged.',
    );
  if (authorization.value !== amount) throw new Refusal('wrong_amount');
  if (authorization.to.toLowerCase() !== payTo.toLowerCase()) throw new Refusal('wrong_recipient');
  return {
    id: await sha256Hex([network, asset, authorization.from, authorization.nonce].join(' ').toLowerCase()),
    payer: authorization.from,
  };
}

/** A payment may have been taken before the fee payer or the facilitator changed, and a repeat has to be told so. */
async function asFirstAccepted(
  broker: Broker,
  { feePayer, id }: SolanaTransfer,
  requirements: PaymentRequirements,
): Promise<PaymentRequirements> {
  const isFromBefore = feePayer !== requirements.extra.feePayer && (await isInLedger(broker, id));
  return isFromBefore ? { ...requirements, extra: { ...requirements.extra, feePayer } } : requirements;
}

/** Checks a payment against the price, without the chain. On Solana its payer's signature is good afterwards. */
export async function inspect(call: Call, presented: PresentedExact, price: Price): Promise<Inspected> {
  const { agent, broker } = call;
  const requirements = (await requirementsOf(broker, price)).find(
    ({ network }) => network === presented.network || v1NameOf(network) === presented.network,
  );
  if (!requirements) throw new Refusal('wrong_network');
  if (presented.scheme !== 'exact')
    throw new Refusal('payment_invalid', 'The only scheme taken is "exact". Nothing was charged.');
  const { network, asset, amount } = requirements;
  // From here on a v1 payment is a v2 one: they sign the same thing.
  const payload: PaymentPayload = {
    x402Version: 2,
    resource: { url: resourceOf(call), description: price.description, mimeType: 'application/json' },
    accepted: requirements,
    payload: presented.payload,
    extensions: broker.settings.FACILITATOR_URL ? bazaarExtension(call) : undefined,
  };
  const transfer = network === broker.settings.networkId ? await readTransfer(presented.payload) : undefined;
  if (transfer) {
    const accepted = await asFirstAccepted(broker, transfer, requirements);
    await checkTransfer(broker, transfer, { ...payload, accepted }, accepted);
  }
  const { id, payer } = transfer ?? (await inspectEvm(presented.payload, requirements));
  const terms = { payload, requirements, outside: broker.settings.FACILITATOR_URL !== undefined };
  const amounts = { amountRaw: BigInt(amount), feeRaw: transfer ? price.feeRaw : BigInt(amount) };
  return {
    transfer,
    payment: {
      id,
      method: 'exact',
      purpose: price.purpose,
      agentId: agent?.id ?? null,
      payer,
      network,
      asset,
      tx: null,
      ...amounts,
      terms,
    },
  };
}

async function verifyOutside({ settings }: Broker, { payload, requirements }: Terms): Promise<void> {
  const verdict = await outsideFacilitator(settings)
    .verify(payload, requirements)
    .catch((error: unknown) => {
      if (error instanceof VerifyError) return { isValid: false, invalidReason: error.invalidReason };
      logError('facilitator_silent', error);
      throw new Refusal('facilitator_unavailable');
    });
  if (!verdict.isValid)
    throw new Refusal('payment_invalid', undefined, { cause: verdict.invalidReason?.slice(0, 100) });
}

/**
 * Verifies the payment and claims it for the operation. `stillStands` refuses a purchase that cannot succeed. It
 * comes after the ledger, so that a repeat is told of its first try and not of what that try changed.
 */
export async function claim(
  broker: Broker,
  { payment, transfer }: Inspected,
  operationId: string,
  stillStands: () => Promise<unknown>,
): Promise<Payment> {
  const known = await findUsable(broker, payment.id, operationId);
  try {
    await stillStands();
    if (known && known.state !== 'unpaid') return await claimPayment(broker, payment, operationId);
    if (transfer) requireFeePayer(transfer, payment.terms.requirements);
    const solana = transfer && (await checkOnChain(broker, transfer));
    if (payment.terms.outside) await verifyOutside(broker, payment.terms);
    return await claimPayment(broker, { ...payment, terms: { ...payment.terms, solana } }, operationId);
  } catch (error) {
    // A copy of this payment may have been settled meanwhile, and its payer must not be told that nothing was charged.
    await findUsable(broker, payment.id, operationId);
    throw error;
  }
}
