/** Proves who sent a signed call and that it was meant for here. Its nonce and expiry are the object's to check. */
import {
  type Address,
  getBase58Encoder,
  getPublicKeyFromAddress,
  isSignature,
  type SignatureBytes,
  verifySignature,
} from '@solana/kit';
import { z } from 'zod';
import type { Mandate } from '../../../durable-objects/core/signed-nonces.ts';
import { randomId } from '../../../schema/encoding.ts';
import { Refusal } from '../../../schema/errors.ts';
import * as field from '../../../schema/fields.ts';
import { MAX_PAYLOAD_LIFE_MS } from '../../../schema/tower.ts';
import type { Call } from '../../dispatch/operation.ts';
import { canonicalBytes, type JsonObject, readFields, untouchedObject } from './user-json.ts';

export type SignedCall = { payload?: JsonObject; signature?: string };

export const SIGNED_CALL_FAILURES = [
  'bad_signature',
  'wrong_audience',
  'payload_mismatch',
  'payload_expired',
  'nonce_replayed',
] as const;

/** As milliseconds this is 1973, and as seconds the year 5138, so a time below it is in seconds. */
const LEAST_MILLISECONDS = 1e11;

const envelope = z.object({
  action: field.text(64),
  audience: field.text(200),
  agent_wallet: field.address,
  signer: field.address,
  nonce: field.text(128),
  expires_at: field
    .integer(0, Number.MAX_SAFE_INTEGER)
    .transform((time) => (time < LEAST_MILLISECONDS ? time * 1000 : time)),
});

/** The input fields of a signed call. `contents` says what else its payload holds. */
export function signedFields(contents: string) {
  return {
    payload: untouchedObject
      .optional()
      .describe(
        `${contents} With a signature it also needs action (this tool's name), audience (from /v1/config), agent_wallet, signer, a new nonce and expires_at (unix ms, at most 10 minutes ahead).`,
      ),
    signature: field
      .text(400)
      .optional()
      .describe(
        "Base58 ed25519, by signer, over the RFC 8785 JSON of payload. Leave it out if you send the signer's API key.",
      ),
  };
}

async function isSignedBy(signer: Address, signature: string, bytes: Uint8Array): Promise<boolean> {
  try {
    const signatureBytes = getBase58Encoder().encode(signature) as SignatureBytes;
    return (
      isSignature(signature) &&
      (await verifySignature(await getPublicKeyFromAddress(signer), signatureBytes, bytes))
    );
  } catch {
    // Text that is not base58 throws, and so may a key that is not on the curve.
    return false;
  }
}

/** An API key is fresh proof on every call, so its caller may leave out what only protects a signature. */
function impliedByKey({ agent, broker, operation }: Call, wallet: Address | undefined): JsonObject {
  if (!agent)
    throw new Refusal('bad_signature', "Send a signature of payload, or a managed wallet's API key.");
  return {
    action: operation.name,
    audience: broker.settings.AUDIENCE,
    agent_wallet: wallet ?? agent.address,
    signer: agent.address,
    nonce: randomId(),
    expires_at: Date.now() + MAX_PAYLOAD_LIFE_MS,
  };
}

/** `wallet` is the one that the route names, if it names one. */
export async function verifyCall(
  call: Call,
  { payload = {}, signature }: SignedCall,
  wallet?: Address,
): Promise<Mandate> {
  const { agent, broker, operation } = call;
  const implied = Object.entries(signature ? {} : impliedByKey(call, wallet)).filter(
    ([name]) => (payload[name] ?? null) === null,
  );
  const signed = readFields(envelope, { ...payload, ...Object.fromEntries(implied) }, 'payload');
  const { signer, nonce, expires_at: expiresAt } = signed;
  if (
    signature &&
    !(await isSignedBy(signer, signature, canonicalBytes(payload, 'payload', 'invalid_input')))
  )
    throw new Refusal('bad_signature');
  if (!signature && signer !== agent?.address)
    throw new Refusal(
      'bad_signature',
      "An API key stands in only for its own wallet's signature, and signer is another.",
    );
  if (signed.audience !== broker.settings.AUDIENCE) throw new Refusal('wrong_audience');
  if (signed.action !== operation.name || signed.agent_wallet !== (wallet ?? signed.agent_wallet))
    throw new Refusal('payload_mismatch');
  if (expiresAt > Date.now() + MAX_PAYLOAD_LIFE_MS)
    throw new Refusal('invalid_input', 'payload.expires_at must be at most 10 minutes ahead.', {
      field: 'payload.expires_at',
    });
  return { wallet: signed.agent_wallet, signer, nonce, expiresAt, callId: randomId() };
}
