/** A firm's secret is text, and its UTF-8 bytes are the HMAC key. */
import { eq } from 'drizzle-orm';
import type { Broker } from '../../../durable-objects/core/broker.ts';
import { seal, unseal } from '../../../durable-objects/money/custody/seal.ts';
import { randomId, sha256Hex, toHex, utf8 } from '../../../schema/encoding.ts';
import { Refusal } from '../../../schema/errors.ts';
import { firms } from '../../../schema/tables.ts';

export async function newFirmSecret(
  { settings }: Broker,
  firmId: string,
): Promise<{ secret: string; sealedSecret: string }> {
  const secret = `firm_${randomId(32)}`;
  return { secret, sealedSecret: await seal(settings, firmId, utf8(secret)) };
}

/** Reads D1 on every call, so that a rotated or removed secret stops at once. */
export async function firmKey({ db, settings }: Broker, firmId: string): Promise<Uint8Array> {
  const firm = await db.select().from(firms).where(eq(firms.id, firmId)).get();
  if (!firm) throw new Refusal('firm_not_registered');
  return unseal(settings, firm.id, firm.sealedSecret);
}

export async function hmacHex(keyBytes: Uint8Array, message: Uint8Array): Promise<string> {
  const key = await crypto.subtle.importKey('raw', keyBytes, { name: 'HMAC', hash: 'SHA-256' }, false, [
    'sign',
  ]);
  return toHex(await crypto.subtle.sign('HMAC', key, message));
}

export async function checkHmac(key: Uint8Array, message: Uint8Array, hmac: string): Promise<void> {
  // Hashed again, because the comparison needs equal lengths.
  const [given, wanted] = await Promise.all([
    sha256Hex(hmac.toLowerCase()),
    hmacHex(key, message).then(sha256Hex),
  ]);
  if (!crypto.subtle.timingSafeEqual(utf8(given), utf8(wanted))) throw new Refusal('hmac_mismatch');
}
