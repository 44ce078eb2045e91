import {
  getBase16Decoder,
  getBase58Decoder,
  getBase64Decoder,
  getBase64Encoder,
  type ReadonlyUint8Array,
} from '@solana/kit';

export function utf8(text: string): Uint8Array<ArrayBuffer> {
  return new TextEncoder().encode(text) as Uint8Array<ArrayBuffer>;
}

export function toHex(bytes: ReadonlyUint8Array | ArrayBuffer): string {
  return getBase16Decoder().decode(bytes instanceof ArrayBuffer ? new Uint8Array(bytes) : bytes);
}

export function toBase64(bytes: ReadonlyUint8Array): string {
  return getBase64Decoder().decode(bytes);
}

export function fromBase64(text: string): Uint8Array {
  return Uint8Array.from(getBase64Encoder().encode(text));
}

export async function sha256Hex(data: string | ReadonlyUint8Array): Promise<string> {
  return toHex(
    await crypto.subtle.digest('SHA-256', typeof data === 'string' ? utf8(data) : Uint8Array.from(data)),
  );
}

/** Unguessable, and free of `_` and `-` so that it can be one part of a longer id. */
export function randomId(bytes = 16): string {
  return getBase58Decoder().decode(crypto.getRandomValues(new Uint8Array(bytes)));
}

/** JSON for the broker's own records. SQLite rounds past 2^53, so a bigint is kept as `{"$n": "…"}`. */
export function toStored(value: unknown): string {
  return JSON.stringify(value, (_key, item) => (typeof item === 'bigint' ? { $n: item.toString() } : item));
}

export function fromStored<T>(text: string): T {
  return JSON.parse(text, (_key, item) =>
    typeof item?.$n === 'string' && /^-?\d+$/.test(item.$n) ? BigInt(item.$n) : item,
  );
}
