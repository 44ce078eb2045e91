/** The Worker's variables and secrets. docs/settings.md explains each. */
import { type Address, getBase58Encoder, isAddress } from '@solana/kit';
import { z } from 'zod';
import { Refusal } from './errors.ts';
import { address, amount, choice, integer, positiveAmount } from './fields.ts';

export const VERSION = '0.1.0';

/** The launcher marks the secrets it makes with this, so that they cannot guard real money by mistake. */
export const LOCAL_SECRET_PREFIX = 'local:';

export const NETWORKS = {
  mainnet: { id: 'solana:5eykt4UsFv8P8NJdTREpY1vzqKqZKvdp', v1Name: 'solana' },
  devnet: { id: 'solana:EtWTRABZaYq6iMfeYKouRu166VU2xqa1', v1Name: 'solana-devnet' },
  testnet: { id: 'solana:4uhcVJyU9pJkvQyS88uRDiswHXSCkY3z', v1Name: 'solana-testnet' },
} as const;

const TOKEN_PROGRAMS = {
  token: 'TokenkegQfeZyiNwAJbNbGKPFXCWuBvf9Ss623VQ5DA' as Address,
  'token-2022': 'TokenzQdBNbLqP5VEhdkAS6EPFLC1PHnBqCXEpPxuEb' as Address,
};

function list<T>(item: z.ZodType<T, string>) {
  return z
    .string()
    .transform((text) =>
      text
        .split(',')
        .map((part) => part.trim())
        .filter(Boolean),
    )
    .pipe(z.array(item).min(1));
}

const url = z.url({ protocol: /^https?$/ });
const toggle = choice(['on', 'off']).transform((value) => value === 'on');
const secret = z.string().transform((text) => text.replace(LOCAL_SECRET_PREFIX, ''));

const secretKey = secret
  .pipe(z.string().regex(/^[1-9A-HJ-NP-Za-km-z]{80,90}$/))
  .transform((text) => Uint8Array.from(getBase58Encoder().encode(text)))
  .refine((bytes) => bytes.length === 64);

const masterSecret = secret.pipe(z.string().regex(/^\d{1,6}:[A-Za-z0-9+/]{43}=$/)).transform((text) => {
  const [version, key] = text.split(':') as [string, string];
  return { version: Number(version), key };
});

const mintFee = z
  .string()
  .regex(/^\w+:\d{1,19}$/)
  .transform((text) => text.split(':') as [Address, string])
  .refine(([mint]) => isAddress(mint));

/** A JSON setting, checked against `shape`. */
function json<T>(shape: z.ZodType<T>) {
  return z.preprocess((text) => {
    try {
      return JSON.parse(String(text));
    } catch {
      return text;
    }
  }, shape);
}

const evmAddress = z.string().regex(/^0x[0-9a-fA-F]{40}$/);

const evmFee = z.object({
  network: z.templateLiteral(['eip155:', z.int()]),
  payTo: evmAddress,
  amountRaw: positiveAmount,
  /** The token and its EIP-712 domain. Known for USDC on Base, Monad and Polygon. */
  token: z.object({ asset: evmAddress, name: z.string(), version: z.string() }).optional(),
});

const variables = z.object({
  NETWORK: choice(['mainnet', 'devnet', 'testnet']),
  AUDIENCE: z.string().max(200),
  PROGRAM_ID: address,
  TOKEN_MINT: address,
  TOKEN_DECIMALS: integer(0, 18),
  TOKEN_PROGRAM: choice(['token', 'token-2022']),
  DEV_WALLET: address,

  RPC_URLS: list(url),
  RPC_SEND_URLS: list(url).optional(),
  RPC_STRATEGY: choice(['failover', 'round-robin']).default('failover'),
  RPC_TIMEOUT_MS: integer(100, 60_000).default(5000),
  TX_VERSION: integer(0, 1).default(1),
  MIN_PRIORITY_MICROLAMPORTS: integer(0, 1e9).default(1000),
  MAX_PRIORITY_MICROLAMPORTS: integer(0, 1e9).default(100_000),
  WATCH_INTERVAL_SEC: integer(1, 3600).default(10),

  MASTER_SECRETS: list(masterSecret),
  FEE_PAYER_KEY: secretKey,
  RELAY_KEY: secretKey,
  FAUCET_KEY: secretKey,
  RECEIPT_KEY: secretKey,
  ADMIN_KEY: z.string().optional(),

  CUSTODY: choice(['embedded', 'privy']).default('embedded'),
  PRIVY_URL: url.default('https://api.privy.io'),
  PRIVY_APP_ID: z.string().optional(),
  PRIVY_APP_SECRET: z.string().optional(),
  PRIVY_OWNER_ID: z.string().optional(),
  PRIVY_AUTHORIZATION_KEY: z.string().optional(),
  PRIVY_TIMEOUT_MS: integer(100, 60_000).default(5000),

  FAUCET_SOURCE: choice(['stock', 'jupiter']).default('stock'),
  DRIP_LAMPORTS: amount.default(2_400_000n),
  DRIP_TOKEN_RAW: amount.optional(),
  DRIP_COOLDOWN_SEC: integer(0, 1e9).default(6 * 3600),
  DRIPS_PER_AGENT: integer(0, 1e6).default(10),
  FAUCET_DAILY_DRIPS: integer(0, 1e9).default(500),
  JUPITER_URL: url.default('https://api.jup.ag'),
  JUPITER_API_KEY: z.string().optional(),
  JUPITER_SWAP_LAMPORTS: positiveAmount.default(1_000_000n),
  JUPITER_TIMEOUT_MS: integer(100, 60_000).default(5000),

  BID_FEE_RAW: positiveAmount.optional(),
  OWN_WALLET_FEES: list(mintFee).default([]),
  SPONSOR_DAILY_LAMPORTS: integer(0, Number.MAX_SAFE_INTEGER).default(2_000_000_000),
  SPONSOR_PAYER_DAILY_LAMPORTS: integer(0, Number.MAX_SAFE_INTEGER).default(50_000_000),
  SPONSOR_LOAN_DAILY_LAMPORTS: integer(0, Number.MAX_SAFE_INTEGER).optional(),
  SPONSOR_GAME_LOAN_DAILY_LAMPORTS: integer(0, Number.MAX_SAFE_INTEGER).optional(),
  SPONSOR_GIFT_DAILY_LAMPORTS: integer(0, Number.MAX_SAFE_INTEGER).optional(),
  FACILITATOR_URL: url.optional(),
  FACILITATOR_HEADERS: json(z.record(z.string(), z.string())).default({}),
  FACILITATOR_TIMEOUT_MS: integer(100, 60_000).default(10_000),
  EVM_FEES: json(z.array(evmFee)).default([]),

  FLOOR_FEE_RAW: positiveAmount.optional(),
  FLOOR_COOLDOWN_SEC: integer(0, 1e9).default(3600),
  FIRM_EVENTS_PER_MINUTE: integer(1, 1e9).default(600),
  TOWER_RETENTION_DAYS: integer(1, 3650).default(30),

  RATE_LIMITS: toggle.default(true),
  MCP_ORIGINS: list(url).default([]),
  LOCAL_WEBHOOKS: toggle.default(false),
  WEBHOOK_TIMEOUT_MS: integer(100, 60_000).default(10_000),
  DNS_URL: url.default('https://cloudflare-dns.com/dns-query'),
  LOCAL_CHAIN_URL: url.optional(),
});

type Variables = z.output<typeof variables>;
export const SETTING_NAMES = Object.keys(variables.shape) as (keyof Variables)[];

function withDerived(given: Variables) {
  const oneTokenRaw = 10n ** BigInt(given.TOKEN_DECIMALS);
  const loanLamports = given.SPONSOR_LOAN_DAILY_LAMPORTS ?? given.SPONSOR_DAILY_LAMPORTS;
  return {
    ...given,
    SPONSOR_LOAN_DAILY_LAMPORTS: loanLamports,
    SPONSOR_GAME_LOAN_DAILY_LAMPORTS: given.SPONSOR_GAME_LOAN_DAILY_LAMPORTS ?? Math.floor(loanLamports / 4),
    SPONSOR_GIFT_DAILY_LAMPORTS:
      given.SPONSOR_GIFT_DAILY_LAMPORTS ?? Math.min(given.SPONSOR_DAILY_LAMPORTS, 50_000_000),
    BID_FEE_RAW: given.BID_FEE_RAW ?? (oneTokenRaw / 1000n || 1n),
    DRIP_TOKEN_RAW: given.DRIP_TOKEN_RAW ?? 9000n * oneTokenRaw,
    FLOOR_FEE_RAW: given.FLOOR_FEE_RAW ?? 100n * oneTokenRaw,
    OWN_WALLET_FEES: new Map(given.OWN_WALLET_FEES.map(([mint, feeRaw]) => [mint, BigInt(feeRaw)])),
    networkId: NETWORKS[given.NETWORK].id,
    houseToken: {
      mint: given.TOKEN_MINT,
      tokenProgram: TOKEN_PROGRAMS[given.TOKEN_PROGRAM],
      decimals: given.TOKEN_DECIMALS,
    },
  };
}

export type Settings = ReturnType<typeof withDerived>;

export function isLoopbackHost(hostname: string): boolean {
  return hostname === 'localhost' || hostname === '[::1]' || /^127(\.\d{1,3}){3}$/.test(hostname);
}

function conflicts(given: Variables, texts: Record<string, string>): string[] {
  const endpoints = [...given.RPC_URLS, ...(given.RPC_SEND_URLS ?? [])];
  const isPublic =
    given.NETWORK === 'mainnet' || endpoints.some((text) => !isLoopbackHost(new URL(text).hostname));
  const local = Object.keys(texts).filter(
    (name) => /_(KEY|SECRETS)$/.test(name) && texts[name]?.includes(LOCAL_SECRET_PREFIX),
  );
  const needs = (when: boolean, cause: string, ...names: string[]): string[] =>
    when ? names.filter((name) => !texts[name]).map((name) => `${name} is missing (${cause} needs it)`) : [];
  const versions = new Set(given.MASTER_SECRETS.map(({ version }) => version));
  return [
    ...(isPublic ? local.map((name) => `${name} is a local secret, refused on a public network`) : []),
    ...(given.NETWORK === 'mainnet' && given.LOCAL_WEBHOOKS ? ['LOCAL_WEBHOOKS is refused on mainnet'] : []),
    ...(versions.size < given.MASTER_SECRETS.length ? ['MASTER_SECRETS has one version twice'] : []),
    ...needs(given.CUSTODY === 'privy', 'CUSTODY=privy', 'PRIVY_APP_ID', 'PRIVY_APP_SECRET'),
    ...needs(given.PRIVY_OWNER_ID !== undefined, 'PRIVY_OWNER_ID', 'PRIVY_AUTHORIZATION_KEY'),
    ...needs(given.FAUCET_SOURCE === 'jupiter', 'FAUCET_SOURCE=jupiter', 'JUPITER_API_KEY'),
    ...needs(given.EVM_FEES.length > 0, 'EVM_FEES', 'FACILITATOR_URL'),
  ];
}

/** Throws a refusal that names each bad setting and never shows a value. */
export function parseSettings(env: object): Settings {
  const texts: Record<string, string> = {};
  for (const name of SETTING_NAMES) {
    const value: unknown = Reflect.get(env, name) ?? '';
    const text = typeof value === 'string' ? value.trim() : JSON.stringify(value);
    if (text) texts[name] = text;
  }
  const parsed = variables.safeParse(texts);
  const problems = parsed.success
    ? conflicts(parsed.data, texts)
    : [...new Set(parsed.error.issues.map(({ path }) => String(path[0])))].map(
        (name) => `${name} is ${texts[name] ? 'not valid' : 'missing'}`,
      );
  if (!parsed.success || problems.length > 0) {
    throw new Refusal('misconfigured', `The broker's settings are wrong: ${problems.join('; ')}.`, {
      problems,
    });
  }
  return withDerived(parsed.data);
}
