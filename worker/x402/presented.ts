import { z } from 'zod';
import { fromBase64 } from '../../schema/encoding.ts';
import { Refusal } from '../../schema/errors.ts';

const payload = z.record(z.string(), z.unknown());
const terms = { scheme: z.string(), network: z.string() };

const presentedShape = z.union([
  z
    .object({ nonce: z.string().max(64), txSig: z.string() })
    .transform((ticket) => ({ kind: 'ticket' as const, ...ticket })),
  z
    .object({ x402Version: z.literal(2), accepted: z.object(terms), payload })
    .transform(({ accepted, ...rest }) => ({ kind: 'exact' as const, ...accepted, payload: rest.payload })),
  z
    .object({ x402Version: z.literal(1), ...terms, payload })
    .transform((payment) => ({ kind: 'exact' as const, ...payment })),
]);

export type Presented = z.output<typeof presentedShape>;
export type PresentedExact = Extract<Presented, { kind: 'exact' }>;

const MAX_HEADER_CHARACTERS = 16 * 1024;

function decode(header: string): unknown {
  try {
    const base64 = header.trim().slice(0, MAX_HEADER_CHARACTERS).replaceAll('-', '+').replaceAll('_', '/');
    return JSON.parse(new TextDecoder().decode(fromBase64(base64)));
  } catch {
    return undefined;
  }
}

/**
 * Reads an x402 v2 or v1 payment, or a ticket. Of the terms that it claims to meet only the scheme and network
 * are kept: what it pays is read from what was signed.
 */
export function readPresented(payment: unknown): Presented {
  const { data } = presentedShape.safeParse(typeof payment === 'string' ? decode(payment) : payment);
  if (!data)
    throw new Refusal(
      'payment_invalid',
      'The payment is not base64 JSON of an x402 payment or of a ticket. Nothing was charged.',
    );
  return data;
}
