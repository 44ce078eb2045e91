/** The facilitator behind the gate: the one inside the Worker, or the one at FACILITATOR_URL. */
import type { Address } from '@solana/kit';
import { x402Facilitator } from '@x402/core/facilitator';
import type { FacilitatorClient } from '@x402/core/server';
import type { SupportedResponse } from '@x402/core/types';
import { x402ResourceServer } from '@x402/hono';
import { ExactSvmScheme as SvmFacilitatorScheme } from '@x402/svm/exact/facilitator';
import { ExactSvmScheme as SvmServerScheme } from '@x402/svm/exact/server';
import type { Broker } from '../../durable-objects/core/broker.ts';
import { outsideFacilitator } from '../../durable-objects/money/payments/outside-facilitator.ts';
import { MAX_PAYMENT_UNITS } from '../../durable-objects/money/sponsoring.ts';
import { Refusal } from '../../schema/errors.ts';
import { logError } from '../../schema/log.ts';

/** A paid route says 503 rather than wait longer than this for an outside facilitator to say what it supports. */
const START_TIMEOUT_MS = 2000;
const TTL_MS = 10 * 60_000;

const started = new WeakMap<Broker, { server: x402ResourceServer; at: number }>();

/**
 * The stock rules for a Solana payment whose fee payer is `feePayer`. They run without the chain: the gate
 * simulates only payments that it has not seen before, and the durable sender does the settling.
 */
export function solanaRules({ settings }: Broker, feePayer: Address): SvmFacilitatorScheme {
  const settledElsewhere = (): never => {
    throw new Error('Payments are settled by the object that holds their operation');
  };
  return new SvmFacilitatorScheme(
    {
      getAddresses: () => [feePayer],
      simulateTransaction: async () => {},
      signTransaction: settledElsewhere,
      sendTransaction: settledElsewhere,
      confirmTransaction: settledElsewhere,
    },
    undefined,
    // Stock clients offer 1 micro-lamport, which even a cap of 0 lets through.
    {
      maxPriorityFeeMicroLamports: Math.max(1, settings.MAX_PRIORITY_MICROLAMPORTS),
      maxComputeUnits: MAX_PAYMENT_UNITS,
      maxRequiredSignatures: 2,
    },
  );
}

async function facilitatorOf(broker: Broker): Promise<FacilitatorClient> {
  const { settings } = broker;
  if (settings.FACILITATOR_URL)
    return outsideFacilitator(settings, Math.min(START_TIMEOUT_MS, settings.FACILITATOR_TIMEOUT_MS));
  const inside = new x402Facilitator().register(
    settings.networkId,
    solanaRules(broker, (await broker.keys()).feePayer.address),
  );
  return {
    verify: (payload, requirements) => inside.verify(payload, requirements),
    settle: (payload, requirements) => inside.settle(payload, requirements),
    getSupported: async () => inside.getSupported() as SupportedResponse,
  };
}

/** Started inside a request, and cached only once it has finished: a start that is cut off then hangs nobody. */
export async function resourceServer(broker: Broker): Promise<x402ResourceServer> {
  const cached = started.get(broker);
  if (cached && Date.now() - cached.at < TTL_MS) return cached.server;
  const { networkId } = broker.settings;
  const server = new x402ResourceServer(await facilitatorOf(broker)).register(
    networkId,
    new SvmServerScheme(),
  );
  try {
    await server.initialize();
  } catch (error) {
    logError('facilitator_not_started', error);
    throw new Refusal('facilitator_unavailable');
  }
  if (!server.getSupportedKind(2, networkId, 'exact')) {
    throw new Refusal(
      'misconfigured',
      `The facilitator at FACILITATOR_URL does not take exact payments on ${networkId}.`,
    );
  }
  started.set(broker, { server, at: Date.now() });
  return server;
}
