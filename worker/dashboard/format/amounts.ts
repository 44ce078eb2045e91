/** Amounts between raw units and text. Nothing here passes through a float. */
const U64_MAX = 2n ** 64n - 1n;
const SIGNIFICANT = 4;
const LARGE = [
  [10n ** 12n, 'T'],
  [10n ** 9n, 'B'],
  [10n ** 6n, 'M'],
] as const;

const grouped = (whole: bigint): string => whole.toLocaleString('en-US');

function parts(raw: bigint, decimals: number): { sign: string; whole: bigint; fraction: string } {
  const size = raw < 0n ? -raw : raw;
  const unit = 10n ** BigInt(decimals);
  return { sign: raw < 0n ? '−' : '', whole: size / unit, fraction: String(unit + (size % unit)).slice(1) };
}

function point(fraction: string): string {
  const digits = fraction.replace(/0+$/, '');
  return digits && `.${digits}`;
}

/** Every digit, as `parseAmount` reads it. */
export function plainAmount(raw: bigint, decimals: number): string {
  const { sign, whole, fraction } = parts(raw, decimals);
  return `${sign}${whole}${point(fraction)}`;
}

export function exactAmount(raw: bigint, decimals: number): string {
  const { sign, whole, fraction } = parts(raw, decimals);
  return `${sign}${grouped(whole)}${point(fraction)}`;
}

/** The place value, in raw units, of the last digit that is worth reading. */
function lastDigitRaw(raw: bigint, decimals: number): bigint {
  const { whole, fraction } = parts(raw, decimals);
  const large = LARGE.find(([size]) => whole >= size);
  if (large) return (large[0] * 10n ** BigInt(decimals)) / 100n;
  const places = whole === 0n ? fraction.search(/[1-9]|$/) + SIGNIFICANT : whole < 10n ? SIGNIFICANT : 2;
  return 10n ** BigInt(Math.max(0, decimals - places));
}

/** Short enough to read at a glance, and never rounded to zero. A minimum rounds `up`, so that it is enough. */
export function readableAmount(raw: bigint, decimals: number, rounding: 'down' | 'up' = 'down'): string {
  const step = lastDigitRaw(raw, decimals);
  const rounded = ((rounding === 'up' ? raw + step - 1n : raw) / step) * step;
  const large = LARGE.find(([size]) => parts(rounded, decimals).whole >= size);
  return large
    ? `${exactAmount(rounded, decimals + String(large[0]).length - 1)}${large[1]}`
    : exactAmount(rounded, decimals);
}

/** Throws a message for the person typing. A comma is refused: it groups digits or ends units, by country. */
export function parseAmount(text: string, decimals: number): bigint {
  const [, whole = '', fraction = ''] = /^(\d*)(?:\.(\d*))?$/.exec(text.trim()) ?? [];
  if (!whole && !fraction) throw new Error('Write the amount in digits with a point, such as 1.5.');
  const digits = fraction.replace(/0+$/, '');
  if (digits.length > decimals) throw new Error(`This asset has ${decimals} decimal places.`);
  const raw = BigInt(whole + digits.padEnd(decimals, '0'));
  if (raw === 0n) throw new Error('The amount must be more than zero.');
  if (raw > U64_MAX) throw new Error('The amount is more than the chain can count.');
  return raw;
}

export function percentOfBps(bps: number): string {
  return `${exactAmount(BigInt(bps), 2)}%`;
}
