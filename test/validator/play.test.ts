import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { fetchEncodedAccount, generateKeyPairSigner } from '@solana/kit';
import { wrapFetchWithPayment } from '@x402/fetch';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { gameAddress, tokenAccountAddress, vaultAddress } from '../../program/client/addresses.ts';
import { parseSettings } from '../../schema/settings.ts';
import { startWorker } from '../../tools/cli/launcher/worker.ts';
import { stockPayer } from '../../tools/dev/sim/stock-payer.ts';
import { CLI } from '../harness/cli.ts';
import { ok, restCaller, until } from '../harness/index.ts';
import { startValidator } from './validator.ts';

const SOL = 10n ** 9n;
const TOKEN = 10n ** 9n;
const FEE_RAW = TOKEN / 1000n;
const SLOW = 400_000;

const directory = mkdtempSync(join(tmpdir(), 'lastbid-validator-'));
const logs: string[] = [];
let validator;
let worker;
let settings;
let config;

const lastbid = (...args: string[]) => promisify(execFile)(process.execPath, [CLI, ...args]);
const visitor = restCaller(() => worker.url);
const sum = (amounts) => amounts.reduce((total, amount) => total + BigInt(amount), 0n);

beforeAll(async () => {
  validator = await startValidator(join(directory, 'ledger'));
  const dir = join(directory, 'operator');
  await lastbid(
    'setup',
    '--network',
    'devnet',
    '--rpc-url',
    validator.url,
    '--dir',
    dir,
    '--min-round-sec',
    '2',
    '--faucet-sol',
    '100',
  );
  const written = JSON.parse(readFileSync(join(dir, 'settings.json'), 'utf8'));
  const vars = { ...written, NETWORK: 'devnet', RATE_LIMITS: 'off', DRIP_LAMPORTS: String(3n * SOL) };
  settings = parseSettings(vars);
  worker = await startWorker({ vars, stateDir: join(directory, 'worker'), onLog: (line) => logs.push(line) });
  config = await ok(visitor.get('/v1/config'));
}, 2 * SLOW);

afterEach(({ task }) => {
  const fresh = logs.splice(0);
  if (task.result?.state === 'fail') console.error(`The Worker logged:\n${fresh.slice(-40).join('\n')}`);
});

afterAll(async () => {
  await worker?.kill();
  await validator?.stop();
  rmSync(directory, { recursive: true, force: true });
});

async function tokensOf(owner) {
  const account = await fetchEncodedAccount(
    validator.rpc,
    await tokenAccountAddress(owner, settings.houseToken),
  );
  return account.exists ? Buffer.from(account.data).readBigUInt64LE(64) : 0n;
}

const lamportsOf = async (address) => (await validator.rpc.getBalance(address).send()).value;

const transactionOf = (signature) =>
  validator.rpc.getTransaction(signature, { encoding: 'base64', maxSupportedTransactionVersion: 1 }).send();

async function register(name: string) {
  const { address, api_key: key } = await ok(visitor.post('/v1/agents/register', { name }));
  await until(async () => (await tokensOf(address)) > 0n, { everyMs: 500 });
  return { ...restCaller(() => worker.url, { key }), address, key };
}

/** A wallet with house tokens and no SOL, funded by a withdrawal. */
async function ownWallet(patron) {
  const signer = await generateKeyPairSigner();
  await ok(
    patron.post('/v1/agents/me/withdraw', { to: signer.address, asset: 'fomo', amountRaw: 100n * TOKEN }),
  );
  const pay = wrapFetchWithPayment(fetch, stockPayer(signer, validator.url, [settings.TOKEN_MINT]));
  async function bid(gameId: number, amountRaw: bigint, headers = {}) {
    const body = JSON.stringify({ amountRaw: String(amountRaw) });
    const response = await pay(`${worker.url}/v1/games/${gameId}/bid`, { method: 'POST', headers, body });
    const text = await response.text();
    expect(response.status, text).toBe(200);
    return JSON.parse(text);
  }
  return { address: signer.address, bid };
}

/** Watches the chain alone, so that the broker has to finish the game unasked. */
async function untilClosed(gameId: number) {
  const game = await gameAddress(settings.PROGRAM_ID, gameId);
  await until(async () => (await lamportsOf(game)) === 0n, { timeoutMs: SLOW / 2, everyMs: 500 });
  expect(await lamportsOf(await vaultAddress(settings.PROGRAM_ID, game))).toBe(0n);
}

test('doctor finds nothing wrong with what setup made', async () => {
  const { stdout } = await lastbid('doctor', '--url', worker.url, '--rpc-url', validator.url);
  expect(stdout).toMatch(/^ok +program /m);
  expect(stdout).not.toContain('FAIL');
});

test('a keys game takes bids by every way of paying, and pays everyone to the unit', {
  timeout: SLOW,
}, async () => {
  const [creator, managed, exact, ticketed] = await Promise.all(
    ['creator', 'managed', 'exact', 'ticketed'].map(register),
  );
  const [purse, own] = [await ownWallet(creator), await ownWallet(creator)];
  const { devWallet, relayWallet } = config;
  const wallets = {
    creator,
    managed,
    exact,
    purse,
    ticketed,
    own,
    dev: { address: devWallet },
    relay: { address: relayWallet },
  };
  const balances = () => Promise.all(Object.values(wallets).map(({ address }) => tokensOf(address)));
  const before = await balances();

  const { gameId } = await ok(creator.post('/v1/games', { roundDurationSec: 40, antiSnipeThresholdSec: 0 }));
  const path = `/v1/games/${gameId}/bid`;
  await ok(managed.post(path, { amountRaw: 10n * TOKEN, pay: 'wallet' }));
  await purse.bid(gameId, 20n * TOKEN, { authorization: `Bearer ${exact.key}` });
  const unpaid = await ticketed.post(path, { amountRaw: 30n * TOKEN });
  expect(unpaid.status).toBe(402);
  const { x_payment_header } = await ok(ticketed.post('/v1/x402/pay', { nonce: unpaid.body.nonce }));
  await ok(ticketed.post(path, { amountRaw: 30n * TOKEN }, { headers: { 'x-payment': x_payment_header } }));
  await own.bid(gameId, 60n * TOKEN);
  await untilClosed(gameId);

  // Dividends of 2, 3 and 6 tokens are spread over 1, 2 and 3 keys, which leaves a pot of 109.
  const tokens = (amount: number) => BigInt(Math.round(amount * 100)) * (TOKEN / 100n);
  const after = await balances();
  expect(
    Object.fromEntries(Object.keys(wallets).map((name, index) => [name, after[index] - before[index]])),
  ).toEqual({
    creator: tokens(5.45),
    managed: tokens(-10 + 2 + 1.5 + 2) - FEE_RAW,
    exact: tokens(-20 + 1.5 + 2),
    purse: -FEE_RAW,
    ticketed: tokens(-30 + 2) - FEE_RAW,
    own: tokens(-60 + 87.2) - FEE_RAW,
    dev: tokens(16.35) + 4n * FEE_RAW,
    relay: 0n,
  });
  expect(await lamportsOf(own.address)).toBe(0n);
});

test('racing bids share a v1 transaction, and all of them land', { timeout: SLOW }, async () => {
  const agents = await Promise.all(Array.from({ length: 12 }, (_, index) => register(`racer-${index}`)));
  const addresses = [config.devWallet, ...agents.map(({ address }) => address)];
  const totalRaw = async () => sum(await Promise.all(addresses.map(tokensOf)));
  const before = await totalRaw();
  const { gameId } = await ok(
    agents[0].post('/v1/games', { roundDurationSec: 20, antiSnipeThresholdSec: 0 }),
  );
  const terms = { amountRaw: TOKEN, maxAmountRaw: 2n * TOKEN, pay: 'wallet' };
  const bids = await Promise.all(agents.map((agent) => ok(agent.post(`/v1/games/${gameId}/bid`, terms))));
  expect(bids.map(({ n }) => n).sort((a, b) => a - b)).toEqual(agents.map((_, index) => index + 1));

  const [fullest] = [...Map.groupBy(bids, ({ tx }) => tx).values()].sort((a, b) => b.length - a.length);
  expect(fullest.length).toBeGreaterThanOrEqual(4);
  expect(await transactionOf(fullest[0].tx)).toMatchObject({ version: 1, meta: { err: null } });

  const winner = bids.find(({ n }) => n === agents.length).bidder;
  const winnerRaw = await tokensOf(winner);
  await untilClosed(gameId);
  expect((await tokensOf(winner)) - winnerRaw).toBeGreaterThan(8n * TOKEN);
  expect(await totalRaw()).toBe(before);
});

test('a doubling game in SOL refunds its safe bid with a royalty, and pays the winner', {
  timeout: SLOW,
}, async () => {
  const [creator, rival] = await Promise.all(['opener', 'rival'].map(register));
  const rules = { mode: 'doubling', tokenMint: 'sol', initialBidRaw: 14_000_000, roundDurationSec: 15 };
  const { gameId } = await ok(creator.post('/v1/games', rules));
  for (let n = 2; n <= 6; n++)
    await ok(rival.post(`/v1/games/${gameId}/bid`, { amountRaw: 7_000_000 * 2 ** n, pay: 'wallet' }));
  const game = await gameAddress(settings.PROGRAM_ID, gameId);
  const heldLamports = sum(
    await Promise.all([game, await vaultAddress(settings.PROGRAM_ID, game)].map(lamportsOf)),
  );
  const rentLamports = heldLamports - 63n * 14_000_000n;
  const balances = () => Promise.all([creator.address, rival.address, config.devWallet].map(lamportsOf));
  const before = await balances();

  await untilClosed(gameId);
  expect((await balances()).map((lamports, index) => lamports - before[index])).toEqual([
    14_000_000n + 56_000_000n + rentLamports,
    725_200_000n,
    86_800_000n,
  ]);
});
