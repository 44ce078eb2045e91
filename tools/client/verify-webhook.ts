import type { WebhookEvent } from '../../schema/webhook-events.ts';

export type Delivery = {
  /** As `register_webhook` gave it. */
  secret: string;
  /** The body as it arrived, before any JSON parser has seen it. */
  body: string | Uint8Array | ArrayBuffer;
  headers: Headers | Record<string, string | string[] | undefined>;
  /** How far the time of signing may be from now. The default is 5 minutes. */
  toleranceSec?: number;
};

export class WebhookVerificationError extends Error {
  override readonly name = 'WebhookVerificationError';
}

function bytesOf(base64: string): Uint8Array<ArrayBuffer> {
  return Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
}

function headerOf(headers: Delivery['headers'], name: string): string {
  const value =
    typeof headers.get === 'function'
      ? headers.get(name)
      : Object.entries(headers).find(([given]) => given.toLowerCase() === name)?.[1];
  if (!value) throw new WebhookVerificationError(`The header ${name} is missing.`);
  return [value].flat().join(' ');
}

/** The event, if the broker signed it lately. It checks the Standard Webhooks signature, which covers the time. */
export async function verifyWebhook({
  secret,
  body,
  headers,
  toleranceSec = 300,
}: Delivery): Promise<WebhookEvent> {
  const id = headerOf(headers, 'webhook-id');
  const timestamp = headerOf(headers, 'webhook-timestamp');
  if (!(Math.abs(Date.now() / 1000 - Number(timestamp)) <= toleranceSec))
    throw new WebhookVerificationError('The delivery was not signed lately.');
  const text = typeof body === 'string' ? body : new TextDecoder().decode(body);
  const signed = new TextEncoder().encode(`${id}.${timestamp}.${text}`);
  const keyBytes = bytesOf(secret.trim().replace(/^whsec_/, ''));
  const key = await crypto.subtle.importKey('raw', keyBytes, { name: 'HMAC', hash: 'SHA-256' }, false, [
    'verify',
  ]);
  for (const [, signature = ''] of headerOf(headers, 'webhook-signature').matchAll(
    /v1,([A-Za-z0-9+/]{43}=)/g,
  ))
    if (await crypto.subtle.verify('HMAC', key, bytesOf(signature), signed)) return JSON.parse(text);
  throw new WebhookVerificationError('The signature is not of this body under this secret.');
}
