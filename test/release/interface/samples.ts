/**
 * Values that are offered to every argument and setting, to learn what no schema states. A snapshot records them
 * by name, so add to these lists and never change or remove an entry.
 */

export const ADDRESS = 'So11111111111111111111111111111111111111112';
export const LOOPBACK_URL = 'http://127.0.0.1:9';
const U64_MAX = '18446744073709551615';
/** Base 58 of 64 bytes. */
export const SECRET_KEY = '2'.repeat(88);
export const MASTER_SECRET = `1:${'A'.repeat(43)}=`;

const selfNamed = (words: string) => Object.fromEntries(words.split(' ').map((word) => [word, word]));

export const ARGUMENT_SAMPLES: Record<string, unknown> = {
  number0: 0,
  number1: 1,
  numberMax: Number.MAX_SAFE_INTEGER,
  digits0: '0',
  digits1: '1',
  digitsPadded: ' 7 ',
  digitsMax: U64_MAX,
  boolean: true,
  ...selfNamed('TRUE false ALL none SOL fomo a-b_c'),
  address: ADDRESS,
  addressPadded: ` ${ADDRESS} `,
  url: LOOPBACK_URL,
  object: {},
};

export const SETTING_SAMPLES: Record<string, string> = {
  ...selfNamed('0 1 18 100 3600 3650 60000 1000000 1000000000'),
  maxSafe: String(Number.MAX_SAFE_INTEGER),
  maxU64: U64_MAX,
  ...selfNamed('on off OFF mainnet devnet testnet token token-2022 failover round-robin'),
  ...selfNamed('embedded privy stock jupiter'),
  longText: 'x'.repeat(200),
  address: ADDRESS,
  url: LOOPBACK_URL,
  httpsUrl: 'https://localhost/path?key=1',
  urls: `${LOOPBACK_URL}/a, ${LOOPBACK_URL}/b,`,
  key: SECRET_KEY,
  localKey: `local:${SECRET_KEY}`,
  masterSecrets: `2:${'B'.repeat(42)}A=,${MASTER_SECRET}`,
  fees: `${ADDRESS}:1000`,
  headers: '{"authorization": "Bearer x"}',
  evmFees: JSON.stringify([{ network: 'eip155:8453', payTo: `0x${'1'.repeat(40)}`, amountRaw: '1000' }]),
};

/** The names of the samples that pass, between spaces. */
export function acceptedOf<Sample>(
  samples: Record<string, Sample>,
  passes: (sample: Sample) => boolean,
): string {
  return Object.keys(samples)
    .filter((name) => passes(samples[name]))
    .join(' ');
}
