import type { Checkout } from '../checkout.ts';
import { ADDRESS, acceptedOf, LOOPBACK_URL, MASTER_SECRET, SECRET_KEY, SETTING_SAMPLES } from './samples.ts';
import type { Setting, Snapshot } from './snapshot.ts';

/** All that the first release asked for. A broker that asks for more throws here, and names the setting. */
const LEAST = {
  NETWORK: 'devnet',
  AUDIENCE: 'release',
  PROGRAM_ID: ADDRESS,
  TOKEN_MINT: ADDRESS,
  TOKEN_DECIMALS: '9',
  TOKEN_PROGRAM: 'token',
  DEV_WALLET: ADDRESS,
  RPC_URLS: LOOPBACK_URL,
  MASTER_SECRETS: MASTER_SECRET,
  FEE_PAYER_KEY: SECRET_KEY,
  RELAY_KEY: SECRET_KEY,
  FAUCET_KEY: SECRET_KEY,
  RECEIPT_KEY: SECRET_KEY,
};

/** Settings that certain values of other settings need. */
const COMPANIONS = {
  PRIVY_APP_ID: 'id',
  PRIVY_APP_SECRET: 'secret',
  PRIVY_AUTHORIZATION_KEY: 'key',
  JUPITER_API_KEY: 'key',
  FACILITATOR_URL: LOOPBACK_URL,
};

function textOf(value: unknown): string | undefined {
  if (value === undefined) return undefined;
  return typeof value === 'object'
    ? JSON.stringify(value instanceof Map ? [...value] : value)
    : String(value);
}

export async function readSettings(checkout: Checkout): Promise<Snapshot['settings']> {
  const { parseSettings, SETTING_NAMES } = await checkout.load('settings');
  const defaults = parseSettings(LEAST);

  function starts(name: string, value: string | undefined): boolean {
    try {
      return Boolean(parseSettings({ ...LEAST, ...COMPANIONS, [name]: value }));
    } catch (error) {
      if (error.failure?.reason === 'misconfigured') return false;
      throw error;
    }
  }

  const settingOf = (name: string): Setting => ({
    ...(starts(name, undefined) ? { default: textOf(defaults[name]) } : { required: true }),
    accepts: acceptedOf(SETTING_SAMPLES, (sample) => starts(name, sample)),
  });
  return Object.fromEntries(SETTING_NAMES.map((name: string) => [name, settingOf(name)]));
}
