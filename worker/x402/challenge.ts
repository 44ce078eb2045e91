import type { PaymentRequired, PaymentRequirements } from '@x402/core/types';
import { type Failure, Refusal } from '../../schema/errors.ts';
import { v1NameOf } from './networks.ts';

function v1RequirementsOf(
  { amount, network, ...rest }: PaymentRequirements,
  { resource }: PaymentRequired,
  nonce: string | undefined,
): object[] {
  const { url, description = '', mimeType } = resource;
  const name = v1NameOf(network);
  const ticket = nonce && network.startsWith('solana:') ? { nonce } : undefined;
  return name
    ? [
        {
          ...rest,
          network: name,
          maxAmountRequired: amount,
          resource: url,
          description,
          mimeType,
          ...ticket,
          extra: { ...rest.extra, ...ticket },
        },
      ]
    : [];
}

/** A refusal that also states the price, in both versions of x402. */
export class PaymentChallenge extends Refusal {
  readonly v2: PaymentRequired;
  readonly v1: { x402Version: 1; accepts: object[]; nonce?: string };

  constructor({ reason, message, details }: Failure, v2: PaymentRequired, nonce?: string) {
    super(reason, message, details);
    this.v2 = v2;
    this.v1 = {
      x402Version: 1,
      accepts: v2.accepts.flatMap((requirements) => v1RequirementsOf(requirements, v2, nonce)),
      nonce,
    };
  }
}
