import { type Address, getBase58Decoder, getBase58Encoder, type ReadonlyUint8Array } from '@solana/kit';

const encoder = getBase58Encoder();
const decoder = getBase58Decoder();

export const toBase58 = (bytes: ReadonlyUint8Array): string => decoder.decode(bytes);
export const fromBase58 = (text: string): Buffer => Buffer.from(encoder.encode(text) as Uint8Array);

/** Base 58 costs more than running a small transaction does, and the same few addresses keep coming back. */
function remembered<Value>(convert: (key: string) => Value): (key: string) => Value {
  const known = new Map<string, Value>();
  return (key) => {
    let value = known.get(key);
    if (value === undefined) {
      if (known.size >= 50_000) known.clear();
      value = convert(key);
      known.set(key, value);
    }
    return value;
  };
}

export const addressBytes = remembered(fromBase58);

const addressOfHex = remembered((hex) => toBase58(Buffer.from(hex, 'hex')) as Address);

export const addressAt = (bytes: Uint8Array, offset = 0): Address =>
  addressOfHex(Buffer.from(bytes.buffer, bytes.byteOffset + offset, 32).toString('hex'));
