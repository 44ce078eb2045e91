const { rawJSON } = JSON as unknown as { rawJSON(text: string): unknown };

/** Solana's RPC writes a u64 as a bare JSON number, however large. */
export function toJson(value: unknown): string {
  return JSON.stringify(value, (_key, item) => (typeof item === 'bigint' ? rawJSON(String(item)) : item));
}

/** Reads integers past 2^53 as bigints, where JSON.parse would round them. */
export function fromJson(text: string): unknown {
  if (!/\d{16}/.test(text)) return JSON.parse(text);
  return JSON.parse(text, (_key, item, context?: { source?: string }) => {
    const source = context?.source ?? '';
    return typeof item === 'number' && !Number.isSafeInteger(item) && /^\d+$/.test(source)
      ? BigInt(source)
      : item;
  });
}
