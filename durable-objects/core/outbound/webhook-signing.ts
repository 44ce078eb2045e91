import { fromBase64, toBase64, toHex, utf8 } from '../../../schema/encoding.ts';

const SECRET_PREFIX = 'whsec_';

export function newSecret(): string {
  return SECRET_PREFIX + toBase64(crypto.getRandomValues(new Uint8Array(32)));
}

async function hmac(secret: Uint8Array, text: string): Promise<Uint8Array> {
  const key = await crypto.subtle.importKey('raw', secret, { name: 'HMAC', hash: 'SHA-256' }, false, [
    'sign',
  ]);
  return new Uint8Array(await crypto.subtle.sign('HMAC', key, utf8(text)));
}

/** One secret serves both schemes: `X-Signature` is keyed with its text, Standard Webhooks with its bytes. */
export async function signatureHeaders(
  secret: string,
  id: string,
  body: string,
): Promise<Record<string, string>> {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const standard = await hmac(fromBase64(secret.slice(SECRET_PREFIX.length)), `${id}.${timestamp}.${body}`);
  return {
    'X-Signature': `sha256=${toHex(await hmac(utf8(secret), body))}`,
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    'webhook-signature': `v1,${toBase64(standard)}`,
  };
}
