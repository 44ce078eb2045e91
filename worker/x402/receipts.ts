/** Signed offers and receipts, by x402's offer-and-receipt extension. */
import { getAddressEncoder, getBase58Decoder, signBytes } from '@solana/kit';
import type { PaymentRequirements, SettleResponse } from '@x402/core/types';
import { createOfferJWS, createReceiptJWS, type JWSSigner } from '@x402/extensions/offer-receipt';
import type { Broker } from '../../durable-objects/core/broker.ts';
import { toBase64 } from '../../schema/encoding.ts';
import type { BidResult } from '../../schema/shapes.ts';
import type { Call } from '../dispatch/operation.ts';

export type Paid = { payer: string; network: string; tx: string | null };
export type Receipt = NonNullable<BidResult['receipt']>;

const EXTENSION = 'offer-receipt';
/** The multicodec prefix of an ed25519 public key. */
const ED25519_PUBLIC = [0xed, 0x01];

export function resourceOf({ operation, surface, url }: Call): string {
  return surface === 'mcp' ? `mcp://tool/${operation.name}` : url.origin + url.pathname;
}

export async function receiptKeyOf(broker: Broker): Promise<string> {
  const publicKey = getAddressEncoder().encode((await broker.keys()).receipt.address);
  return `did:key:z${getBase58Decoder().decode(Uint8Array.from([...ED25519_PUBLIC, ...publicKey]))}`;
}

async function signerOf(broker: Broker): Promise<JWSSigner> {
  const { privateKey } = (await broker.keys()).receipt.keyPair;
  const sign = async (bytes: Uint8Array): Promise<string> =>
    toBase64(await signBytes(privateKey, bytes))
      .replaceAll('+', '-')
      .replaceAll('/', '_')
      .replaceAll('=', '');
  return { format: 'jws', algorithm: 'EdDSA', kid: await receiptKeyOf(broker), sign };
}

export async function offersExtension(
  broker: Broker,
  resourceUrl: string,
  accepts: readonly PaymentRequirements[],
): Promise<Record<string, unknown>> {
  const signer = await signerOf(broker);
  const offers = await Promise.all(
    accepts.map((offer, acceptIndex) =>
      createOfferJWS(
        resourceUrl,
        { ...offer, acceptIndex, offerValiditySeconds: offer.maxTimeoutSeconds },
        signer,
      ),
    ),
  );
  return { [EXTENSION]: { info: { offers } } };
}

export async function signReceipt(
  broker: Broker,
  resourceUrl: string,
  { payer, network, tx }: Paid,
): Promise<Receipt> {
  return createReceiptJWS(
    { resourceUrl, payer, network, transaction: tx ?? undefined },
    await signerOf(broker),
  );
}

export async function withReceipt(
  broker: Broker,
  resourceUrl: string,
  result: BidResult,
): Promise<BidResult> {
  return result.payment
    ? {
        ...result,
        receipt: await signReceipt(broker, resourceUrl, { ...result.payment, tx: result.x402_fee_tx }),
      }
    : result;
}

export function settlementOf({ payer, network, tx }: Paid, receipt: Receipt | undefined): SettleResponse {
  return {
    success: true,
    payer,
    network: network as SettleResponse['network'],
    transaction: tx ?? '',
    extensions: { [EXTENSION]: { info: { receipt } } },
  };
}
