import { readFileSync } from 'node:fs';
import { getBase58Decoder } from '@solana/kit';
import { expect, test } from 'vitest';
import { seal, unseal } from '../../durable-objects/money/custody/seal.ts';
import { describeError } from '../../schema/log.ts';
import { parseSettings, SETTING_NAMES, VERSION } from '../../schema/settings.ts';

const key = getBase58Decoder().decode(new Uint8Array(64).fill(7));
const address = 'TokenkegQfeZyiNwAJbNbGKPFXCWuBvf9Ss623VQ5DA';
const GOOD = {
  NETWORK: 'devnet',
  AUDIENCE: 'test',
  PROGRAM_ID: address,
  TOKEN_MINT: address,
  TOKEN_DECIMALS: 6,
  TOKEN_PROGRAM: 'token',
  DEV_WALLET: address,
  RPC_URLS: 'http://127.0.0.1:8899',
  MASTER_SECRETS: `1:${Buffer.alloc(32, 1).toString('base64')}`,
  FEE_PAYER_KEY: key,
  RELAY_KEY: key,
  FAUCET_KEY: key,
  RECEIPT_KEY: key,
};
const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');

test("fees and drips follow the house token's decimals", () => {
  expect(parseSettings(GOOD)).toMatchObject({
    BID_FEE_RAW: 1000n,
    DRIP_TOKEN_RAW: 9_000_000_000n,
    FLOOR_FEE_RAW: 100_000_000n,
    DRIP_LAMPORTS: 2_400_000n,
  });
});

test.each([
  [{ PROGRAM_ID: '', RPC_URLS: undefined }, 'PROGRAM_ID is missing; RPC_URLS is missing'],
  [{ RELAY_KEY: 'hush' }, 'RELAY_KEY is not valid'],
  [{ CUSTODY: 'Privy' }, 'PRIVY_APP_ID is missing'],
  [
    { RELAY_KEY: `local:${key}`, RPC_URLS: 'http://127.0.0.1:1,https://rpc.example/hush' },
    'RELAY_KEY is a local secret',
  ],
  [
    { MASTER_SECRETS: `local:${GOOD.MASTER_SECRETS}`, NETWORK: 'mainnet' },
    'MASTER_SECRETS is a local secret',
  ],
  [{ LOCAL_WEBHOOKS: 'on', NETWORK: 'mainnet' }, 'LOCAL_WEBHOOKS is refused on mainnet'],
])('%o is refused by name, and no value is shown', (change, words) => {
  expect(() => parseSettings({ ...GOOD, ...change })).toThrow(words);
  expect(() => parseSettings({ ...GOOD, ...change })).not.toThrow('hush');
});

test("the manual has every setting, and the version is the package's", () => {
  const manual = read('docs/settings.md');
  expect(SETTING_NAMES.filter((name) => !manual.includes(`\`${name}\``))).toEqual([]);
  expect(VERSION).toBe(JSON.parse(read('package.json')).version);
});

test('a sealed secret opens only in its own row', async () => {
  const settings = parseSettings(GOOD);
  const sealed = await seal(settings, 'row-1', Uint8Array.of(1, 2, 3));
  expect(await unseal(settings, 'row-1', sealed)).toEqual(Uint8Array.of(1, 2, 3));
  await expect(unseal(settings, 'row-2', sealed)).rejects.toThrow();
});

test('a secret sealed in format v1 opens', async () => {
  expect(
    await unseal(parseSettings(GOOD), 'row-1', 'v1.1./+F5FjqeUrTp3nwt.IV5RzygOL0L5LhvFGdcPH6ZVCA=='),
  ).toEqual(Uint8Array.of(1, 2, 3));
});

test("a logged error has neither a URL nor a query's values", () => {
  expect(describeError(new Error('fetch https://rpc.example/?key=hush failed\nparams: hush'))).toBe(
    'Error: fetch <url> failed',
  );
});
