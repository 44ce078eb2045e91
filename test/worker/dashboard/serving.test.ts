// What the Worker does for the dashboard. None of it needs a browser.

import { execFile, spawnSync } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { get } from 'node:http';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import {
  createKeyPairSignerFromBytes,
  getBase58Decoder,
  getBase58Encoder,
  getBase64EncodedWireTransaction,
  type KeyPairSigner,
} from '@solana/kit';
import { describe, expect, test } from 'vitest';
import { transferSol } from '../../../program/chain/tokens.ts';
import { draftOf, memo, signDraft } from '../../../program/chain/transactions.ts';
import { burnKey, claimDividend, placeBid } from '../../../program/client/instructions.ts';
import { fromBase64, toBase64 } from '../../../schema/encoding.ts';
import { curlSnippet, x402Snippet } from '../../../worker/dashboard/pages/connect-snippets.ts';
import { gamesOn } from '../../harness/games.ts';
import { ok, until, useSystem } from '../../harness/index.ts';
import { sign } from './test-wallet.ts';

const system = useSystem();
const games = gamesOn(system);

function unfundedKey(): string {
  const { d, x } = generateKeyPairSync('ed25519').privateKey.export({ format: 'jwk' });
  return getBase58Decoder().decode(Buffer.concat([d, x].map((part) => Buffer.from(part, 'base64url'))));
}

describe('the assets', () => {
  const policyFor = (host: string) =>
    new Promise((resolve, reject) =>
      get(system.url, { headers: { host } }, (reply) =>
        resolve(reply.resume().headers['content-security-policy']),
      ).on('error', reject),
    );

  test('the first page loads under 150 KiB of gzipped script', async () => {
    const { text } = await system.get('/');
    const paths = [...text.matchAll(/<script[^>]* src="([^"]+)"/g)].map(([, path]) => path);
    const scripts = await Promise.all(paths.map(async (path) => (await system.get(path)).text));
    expect(scripts.join()).toContain('takes the pot');
    expect(gzipSync(scripts.join()).length).toBeLessThan(150 * 1024);
  });

  test('the policy allows no inline code, and loopback only to a page on loopback', async () => {
    const [deployed, local] = await Promise.all([policyFor('broker.example'), policyFor('127.0.0.1')]);
    expect(deployed).toContain("default-src 'none'; script-src 'self'; style-src 'self';");
    expect(deployed).toContain("connect-src 'self';");
    expect(local).toBe(deployed.replace("connect-src 'self'", "connect-src 'self' http://127.0.0.1:*"));
  });
});

describe("the Connect page's snippets", () => {
  const run = promisify(execFile);

  test('the x402 one bids as it stands, from a wallet with no account and no SOL', async () => {
    const { gameId } = await ok((await system.register()).post('/v1/games', { minBidRaw: '5000000000' }));
    const SECRET_KEY = unfundedKey();
    const { address } = await createKeyPairSignerFromBytes(getBase58Encoder().encode(SECRET_KEY));
    await system.chain.mintTo(system.config.houseToken.mint, address, 6_000_000_000n);

    const code = x402Snippet(system.url, await ok(system.get('/v1/config')));
    await run(process.execPath, ['--input-type=module', '-e', code], {
      env: { SECRET_KEY, GAME: String(gameId) },
    });

    expect(await ok(system.get(`/v1/games/${gameId}`))).toMatchObject({ lastBidder: address });
    expect(await system.tokenBalance(address)).toBe(999_000_000n);
  });

  test('the curl one registers, creates a game and bids', async ({ skip }) => {
    const hasTools = spawnSync('sh', ['-c', 'command -v curl && command -v jq']).status === 0;
    skip(!hasTools, 'The snippet needs curl and jq on the PATH.');
    const { stdout } = await run('sh', ['-c', curlSnippet(system.url)]);
    expect(JSON.parse(stdout)).toMatchObject({ amountRaw: '1000000000', isHead: true });
  });
});

describe("a wallet's own transactions", () => {
  async function signed(wallet: KeyPairSigner, action: string, terms: object) {
    const prepared = await ok(
      system.post(`/v1/transactions/${action}`, { wallet: wallet.address, ...terms }),
    );
    const transaction = toBase64(await sign(wallet, fromBase64(prepared.transaction)));
    const body = { transaction, lastValidBlockHeight: prepared.lastValidBlockHeight };
    return { gameId: prepared.gameId, relay: () => system.post('/v1/transactions', body) };
  }

  async function act(wallet: KeyPairSigner, action: string, terms: object): Promise<number> {
    const { gameId, relay } = await signed(wallet, action, terms);
    expect(await ok(relay())).toMatchObject({ confirmed: true });
    return gameId;
  }

  /** Signs instructions that the broker would not have prepared. `change` may alter the signed transaction. */
  async function relayByHand(wallet: KeyPairSigner, instructions, change = (transaction) => transaction) {
    const { value: lifetime } = await system.chain.rpc.getLatestBlockhash().send();
    const draft = { feePayer: wallet, instructions, computeUnits: 200_000 };
    return system.post('/v1/transactions', {
      transaction: getBase64EncodedWireTransaction(change(await signDraft(draft, 0, lifetime, 0n))),
      lastValidBlockHeight: lifetime.lastValidBlockHeight,
    });
  }

  async function bidInstruction(wallet: KeyPairSigner, gameId: number, amountRaw: bigint) {
    const game = await games.onChain(gameId);
    return placeBid({ game, funder: wallet, bidder: wallet.address, rentPayer: wallet, amountRaw });
  }

  test('a bid sent twice lands once, pays no fee, and is listed at once', async () => {
    const wallet = await system.wallet({ houseRaw: 5000n });
    const gameId = await act(wallet, 'create', {});
    const { relay } = await signed(wallet, 'bid', { gameId, amountRaw: '1000' });

    const first = await ok(relay());
    const { bids } = await ok(system.get(`/v1/games/${gameId}/bids`));
    expect(bids).toMatchObject([{ bidder: wallet.address, amountRaw: '1000', tx: first.tx }]);
    expect(await ok(relay())).toEqual(first);
    expect(await ok(system.get(`/v1/wallets/${wallet.address}/balances`))).toMatchObject({
      tokenRaw: '4000',
      lamports: String(await system.solBalance(wallet.address)),
    });
  });

  test('a refusal is named, and costs the wallet nothing', async () => {
    const [rich, poor] = await Promise.all([system.wallet(), system.wallet({ houseRaw: 1500n })]);
    const gameId = await act(rich, 'create', {});
    const overtaken = await signed(poor, 'bid', { gameId, amountRaw: '1000' });
    await act(rich, 'bid', { gameId, amountRaw: '1000' });
    const lamports = await system.solBalance(poor.address);

    const reasonOf = async (action: string, terms: object) =>
      (await (await signed(poor, action, terms)).relay()).body.reason;
    expect((await overtaken.relay()).body.reason).toBe('below_minimum');
    expect(await reasonOf('bid', { gameId, amountRaw: '2000' })).toBe('insufficient_balance');
    expect(await reasonOf('claim', { gameId })).toBe('not_expired');
    expect(await system.solBalance(poor.address)).toBe(lamports);
    expect(await system.tokenBalance(poor.address)).toBe(1500n);
  });

  test("a winner settles and claims when the broker's fee payer cannot", async () => {
    const wallet = await system.wallet({ houseRaw: 1000n });
    const gameId = await act(wallet, 'create', { roundDurationSec: 2 });
    await system.restartWorker({ FEE_PAYER_KEY: unfundedKey() });
    try {
      await act(wallet, 'bid', { gameId, amountRaw: '1000' });
      await until(async () => ok((await signed(wallet, 'claim', { gameId })).relay()), { everyMs: 300 });
      expect(await system.tokenBalance(wallet.address)).toBe(850n);
    } finally {
      await system.restartWorker({});
    }
  });

  test('nothing is relayed that is unsigned, unreadable or more than a move in a game', async () => {
    const [wallet, other] = await Promise.all([system.wallet(), system.wallet()]);
    const before = await system.solBalance(wallet.address);
    const { value: lifetime } = await system.chain.rpc.getLatestBlockhash().send();
    const payment = await signDraft(
      draftOf(wallet, [transferSol(wallet, other.address, 1n)]),
      0,
      lifetime,
      0n,
    );
    const unsigned = await ok(system.post('/v1/transactions/create', { wallet: wallet.address }));

    const reasonOf = async (transaction: string) =>
      (
        await system.post('/v1/transactions', {
          transaction,
          lastValidBlockHeight: lifetime.lastValidBlockHeight,
        })
      ).body.reason;
    expect(await reasonOf(getBase64EncodedWireTransaction(payment))).toBe('invalid_input');
    expect(await reasonOf('not a transaction')).toBe('invalid_input');
    expect(await reasonOf(unsigned.transaction)).toBe('missing_signature');
    expect(await system.solBalance(wallet.address)).toBe(before);
  });

  test('a bid is relayed with a memo, but carries no other instruction or signer past the broker', async () => {
    const [wallet, other] = await Promise.all([system.wallet(), system.wallet()]);
    const gameId = await act(wallet, 'create', {});
    await act(wallet, 'bid', { gameId, amountRaw: '1000' });
    const bid = await bidInstruction(wallet, gameId, 2000n);
    const before = await games.balances(wallet.address);

    const refused = {
      'a burn': [bid, await burnKey({ game: await games.onChain(gameId), holder: wallet })],
      'a transfer': [bid, ...transferSol(wallet, other.address, 1n).instructions],
      'no move': [memo('hello')],
      'a second signer': [await bidInstruction(other, gameId, 2000n)],
    };
    for (const [name, instructions] of Object.entries(refused))
      expect((await relayByHand(wallet, instructions)).body.reason, name).toBe('invalid_input');
    const missigned = await relayByHand(wallet, [bid], (transaction) => ({
      ...transaction,
      signatures: { [wallet.address]: new Uint8Array(64).fill(1) },
    }));
    expect(missigned.body.reason).toBe('missing_signature');
    expect(await games.balances(wallet.address)).toEqual(before);

    await ok(relayByHand(wallet, [bid, memo('hello')]));
    expect(await system.tokenBalance(wallet.address)).toBe(before.tokens - 2000n);
  });

  test('a paused broker relays a dividend, and no bid', async () => {
    const wallet = await system.wallet({ houseRaw: 9000n });
    const gameId = await act(wallet, 'create', {});
    await act(wallet, 'bid', { gameId, amountRaw: '1000' });
    await act(wallet, 'bid', { gameId, amountRaw: '2000' });
    const bid = await signed(wallet, 'bid', { gameId, amountRaw: '3000' });

    await system.db.query("insert or replace into marks (name, value) values ('paused', 1)");
    const create = () => system.post('/v1/transactions/create', { wallet: wallet.address });
    await until(async () => (await create()).body.reason === 'paused');
    expect((await bid.relay()).body.reason).toBe('paused');
    const dividendAndBid = [
      await claimDividend({ game: await games.onChain(gameId), holder: wallet.address }),
      await bidInstruction(wallet, gameId, 3000n),
    ];
    expect((await relayByHand(wallet, dividendAndBid)).body.reason).toBe('paused');
    await act(wallet, 'dividend', { gameId });
    expect(await system.tokenBalance(wallet.address)).toBe(6200n);
  });
});
