/** A wallet with USDC, no SOL and no account bids by paying a 402. */
import { AccountRole, createNoopSigner } from '@solana/kit';
import { x402Client } from '@x402/core/client';
import { validateDiscoveryExtension } from '@x402/extensions/bazaar';
import {
  extractReceiptFromResponse,
  verifyOfferSignatureJWS,
  verifyReceiptSignatureJWS,
} from '@x402/extensions/offer-receipt';
import { LIGHTHOUSE_PROGRAM_ADDRESS } from '@x402/svm';
import { ExactSvmSchemeV1 } from '@x402/svm/exact/v1/client';
import { beforeAll, describe, expect, test } from 'vitest';
import { transferSol } from '../../../program/chain/tokens.ts';
import { memo } from '../../../program/chain/transactions.ts';
import { readTokenAccount } from '../../../tools/localnet/token-layout.ts';
import { gamesOn, newGame, times } from '../../harness/games.ts';
import { ok, until, useSystem } from '../../harness/index.ts';
import { payersOn, USDC, USDC_FEE } from '../../harness/payers.ts';

const system = useSystem({ cronMs: 0 });
const games = gamesOn(system);
const payers = payersOn(system);
let creator;
beforeAll(async () => {
  creator = await system.register();
});
const usdcGame = (settings = {}) => newGame(creator, { tokenMint: system.config.usdc.mint, ...settings });

test('a stock client wins and is paid, with dividends for the other, and calls no other route', async () => {
  const [first, winner] = await times(2, payers.usdcWallet);
  const { feePayer, receiptKey } = await ok(system.get('/v1/config'));
  await system.chain.mintTo(system.config.usdc.mint, creator.address, 1n);
  const gameId = await usdcGame();
  const sponsorBefore = await system.solBalance(feePayer);
  await ok(payers.stockBid(payers.clientOf(first), gameId, { amountRaw: '100000' }));
  const called = [];
  const spy = (request) => called.push(new URL(request.url).pathname) && fetch(request);
  const { body, response } = await payers.stockBid(
    payers.clientOf(winner),
    gameId,
    { amountRaw: '200000' },
    {},
    spy,
  );
  await games.finish(gameId);

  expect(called).toEqual(Array(2).fill(`/v1/games/${gameId}/bid`));
  expect(await payers.usdcOf(winner.address)).toBe(USDC - 200_000n - USDC_FEE + 224_000n);
  expect(await payers.usdcOf(first.address)).toBe(USDC - 100_000n - USDC_FEE + 20_000n);
  expect([await system.solBalance(winner.address), await payers.usdcOf(await payers.relay())]).toEqual([
    0n,
    0n,
  ]);
  // The rent of two player accounts has come back. Only network fees are spent.
  expect(sponsorBefore - (await system.solBalance(feePayer))).toBeLessThan(100_000n);

  const receipt = extractReceiptFromResponse(response);
  expect(
    JSON.parse(atob(receipt.signature.split('.')[0].replaceAll('-', '+').replaceAll('_', '/'))).kid,
  ).toBe(receiptKey);
  expect(await verifyReceiptSignatureJWS(receipt)).toMatchObject({
    payer: winner.address,
    transaction: body.x402_fee_tx,
    resourceUrl: response.url,
  });
  const [head, , signature] = receipt.signature.split('.');
  await expect(
    verifyReceiptSignatureJWS({ ...receipt, signature: `${head}.e30.${signature}` }),
  ).rejects.toThrow();
  expect(
    await system.db.query(
      'SELECT state, amount_raw, fee_raw, outcome_tx FROM payments WHERE payer = ?',
      winner.address,
    ),
  ).toEqual([{ state: 'used', amount_raw: '201000', fee_raw: '1000', outcome_tx: body.tx }]);
});

test('a v1 client bids from the body of the 402', async () => {
  const wallet = await payers.usdcWallet();
  const gameId = await usdcGame();
  const client = new x402Client().registerV1(
    'solana-devnet',
    new ExactSvmSchemeV1(wallet, { rpcUrl: system.chain.directUrl }),
  );
  const withoutV2 = async (request) => {
    const response = await fetch(request);
    return response.status === 402 ? new Response(response.body, { status: 402 }) : response;
  };
  const { status, headers } = await payers.stockBid(client, gameId, { amountRaw: '500' }, {}, withoutV2);
  expect([status, headers.has('x-payment-response')]).toEqual([200, true]);
  expect((await games.onChain(gameId)).lastBidder).toBe(wallet.address);
});

test('an MCP client reads the price of the paid tool, pays it, and gets its receipt', async () => {
  const wallet = await payers.usdcWallet();
  const gameId = await usdcGame();
  const { client } = await system.mcp();
  const call = { name: 'place_bid', arguments: { gameId, amountRaw: '500' } };
  const price = await client.callTool(call);
  expect(price).toMatchObject({
    isError: true,
    structuredContent: {
      x402Version: 2,
      resource: { url: 'mcp://tool/place_bid' },
      accepts: [{ amount: '1500', payTo: await payers.relay() }],
    },
  });
  expect(JSON.parse(price.content[0].text)).toEqual(price.structuredContent);
  const payment = await payers.clientOf(wallet).createPaymentPayload(price.structuredContent);
  expect(await client.callTool({ ...call, _meta: { 'x402/payment': payment } })).toMatchObject({
    structuredContent: { bidder: wallet.address, isHead: true },
    _meta: { 'x402/payment-response': { success: true, payer: wallet.address } },
  });
  expect(await payers.usdcOf(wallet.address)).toBe(USDC - 1500n);
});

test('of 20 wallets that race with one amount, one pays', async () => {
  const wallets = await times(20, payers.usdcWallet);
  const gameId = await usdcGame();
  const signed = await Promise.all(
    wallets.map((wallet) => payers.signed(wallet, gameId, { amountRaw: '500' })),
  );
  const sends = games.watchSends();
  const replies = await Promise.all(signed.map(({ send }) => send()));
  sends.stop();
  expect(replies.map(({ body }) => body.reason ?? 'landed').sort()).toEqual([
    ...Array(19).fill('below_minimum'),
    'landed',
  ]);
  expect(await Promise.all(wallets.map(({ address }) => payers.usdcOf(address)))).toEqual(
    replies.map(({ status }) => (status === 200 ? USDC - 1500n : USDC)),
  );
  // One payment and one bid: no loser was charged and refunded.
  expect(sends.wires.size).toBe(2);
});

test('a ceiling is priced at the minimum when quoted, and a repeated idempotency key pays once', async () => {
  const wallet = await payers.usdcWallet();
  const gameId = await usdcGame({ minBidRaw: '700' });
  const send = () =>
    ok(
      payers.stockBid(
        payers.clientOf(wallet),
        gameId,
        { amountRaw: '1', maxAmountRaw: '900' },
        { 'idempotency-key': 'k' },
      ),
    );
  const landed = await send();
  expect(landed.amountRaw).toBe('700');
  expect(await payers.usdcOf(wallet.address)).toBe(USDC - 1700n);
  expect((await send()).tx).toBe(landed.tx);
  expect(await payers.usdcOf(wallet.address)).toBe(USDC - 1700n);
});

describe('a bid placed straight on the chain between settling and bidding', () => {
  async function overtake(afterwards = (_payer) => {}) {
    const [wallet, rival] = await Promise.all([payers.usdcWallet(), system.wallet()]);
    const gameId = await usdcGame();
    const { send } = await payers.signed(wallet, gameId, { amountRaw: '500' });
    const overtaken = games.at('after', 'sendTransaction', async () => {
      await games.bidDirectly(rival, gameId, 500n);
      await afterwards(wallet);
    });
    return { wallet, send, overtaken };
  }

  async function expectOneRefund(wallet, operationId) {
    const { refund, error } = await until(async () => {
      const operation = await games.outcome(operationId);
      return operation.refund?.status === 'done' && operation;
    });
    expect([error.reason, refund]).toMatchObject([
      'below_minimum',
      { amountRaw: '1500', to: wallet.address, payment_id: error.details.payment.id },
    ]);
    expect([await payers.usdcOf(wallet.address), await payers.usdcOf(await payers.relay())]).toEqual([
      USDC,
      0n,
    ]);
    await until(
      async () =>
        (
          await system.db.query(
            "SELECT 1 FROM payments WHERE state = 'refunded' AND outcome_tx = ?",
            refund.tx,
          )
        ).length,
    );
  }

  test('leads to one full refund', async () => {
    const { wallet, send } = await overtake();
    await expectOneRefund(wallet, (await send()).body.details.operation_id);
    expect((await send()).body.reason).toBe('payment_already_used');
  });

  test('leads to one full refund into a new account if the payer has closed its own', async () => {
    const { wallet, send } = await overtake((payer) => games.closeAccount(payer.address, system.config.usdc));
    const { body } = await send();
    await until(async () => (await games.outcome(body.details.operation_id)).refund.status === 'done');
    expect([await payers.usdcOf(wallet.address), await payers.usdcOf(await payers.relay())]).toEqual([
      1500n,
      0n,
    ]);
  });

  test('leads to one full refund when the Worker is killed there, and again as it refunds', async () => {
    const { wallet, send, overtaken } = await overtake(system.killWorker);
    await expect(send()).rejects.toThrow();
    await overtaken;
    const tokenAccount = await system.tokenAccount(wallet.address, system.config.usdc.mint);
    const isRefunded = () => readTokenAccount(system.chain.account(tokenAccount)).amount === USDC;
    const refunded = games.at('after', 'sendTransaction', system.killWorker, isRefunded);
    const started = system.startWorker();
    await Promise.all([started, refunded]);
    await system.startWorker();
    await expectOneRefund(wallet, (await send()).body.details.operation_id);
  });
});

test('a payment that is not as asked is refused by name, and nothing is sent', async () => {
  const wallet = await system.wallet();
  const gameId = await usdcGame();
  const [accepted] = (await payers.priceOf(gameId, { amountRaw: '500' })).accepts;
  const feePayer = createNoopSigner(accepted.extra.feePayer);
  const naming = (programAddress) => ({
    programAddress,
    accounts: [{ address: feePayer.address, role: AccountRole.WRITABLE_SIGNER }],
    data: new Uint8Array([0]),
  });
  const pay = (change, terms = accepted) => payers.byHand(wallet, terms, change);
  const stale = await pay({});
  system.chain.expireBlockhashes();
  const sends = games.watchSends();
  for (const [reason, headers] of [
    ['wrong_amount', await pay({ amountRaw: 1499n })],
    ['wrong_amount', await pay({ amountRaw: 1501n })],
    ['wrong_mint', await pay({ token: system.config.houseToken })],
    ['wrong_recipient', await pay({ to: system.config.devWallet })],
    ['wrong_network', await pay({}, { ...accepted, network: 'solana:5eykt4UsFv8P8NJdTREpY1vzqKqZKvdp' })],
    ['stale_blockhash', stale],
    [
      'fee_payer_misused',
      await pay({ extra: transferSol(feePayer, wallet.address, 10n ** 6n).instructions }),
    ],
    ['fee_payer_misused', await pay({ extra: [naming(LIGHTHOUSE_PROGRAM_ADDRESS)] })],
    ['fee_payer_misused', await pay({ from: feePayer })],
    ['priority_fee_too_high', await pay({ microLamports: 100_001 })],
    ['unexpected_instruction', await pay({ extra: transferSol(wallet, wallet.address, 1n).instructions })],
    ['payment_invalid', await pay({ from: createNoopSigner(wallet.address) })],
    ['payment_invalid', { 'payment-signature': 'not base64 at all' }],
    [
      'payment_invalid',
      {
        'x-payment': btoa(
          '{"x402Version":1,"scheme":"exact","network":"solana-devnet","payload":{"transaction":"AAAA"}}',
        ),
      },
    ],
  ]) {
    const reply = await system.post(`/v1/games/${gameId}/bid`, { amountRaw: '500' }, { headers });
    expect([reply.status, reply.body.reason, reply.headers.has('payment-required')]).toEqual([
      402,
      reason,
      true,
    ]);
  }
  const borrowed = await payers.byHand(wallet, accepted, {
    source: await system.tokenAccount(creator.address, system.config.usdc.mint),
  });
  expect(
    (await system.post(`/v1/games/${gameId}/bid`, { amountRaw: '500' }, { headers: borrowed })).body.message,
  ).toContain('associated token account');
  const poor = await payers.byHand(await system.wallet({ usdcRaw: 1n }), accepted);
  expect(
    (await system.post(`/v1/games/${gameId}/bid`, { amountRaw: '500' }, { headers: poor })).body.reason,
  ).toBe('insufficient_balance');
  sends.stop();
  expect(sends.wires.size).toBe(0);
});

test("a wallet's guard instructions are accepted if they run, and otherwise refused and not charged", async () => {
  const wallet = await payers.usdcWallet();
  const gameId = await usdcGame();
  const [accepted] = (await payers.priceOf(gameId, { amountRaw: '500' })).accepts;
  const guard = { ...memo('guard'), programAddress: LIGHTHOUSE_PROGRAM_ADDRESS };
  const send = async () =>
    system.post(
      `/v1/games/${gameId}/bid`,
      { amountRaw: '500' },
      { headers: await payers.byHand(wallet, accepted, { extra: [guard, guard] }) },
    );
  expect((await send()).body).toMatchObject({
    reason: 'payment_invalid',
    message: expect.stringContaining('simulation'),
  });
  expect(await payers.usdcOf(wallet.address)).toBe(USDC);
  // The Memo program's code at Lighthouse's address stands for a guard that passes.
  system.chain.setAccount(LIGHTHOUSE_PROGRAM_ADDRESS, system.chain.account(memo('').programAddress));
  await ok(send());
  expect(await payers.usdcOf(wallet.address)).toBe(USDC - 1500n);
});

test('a payment whose blockhash runs out as it is settled does not hold up the game', async () => {
  const [stalling, next] = await times(2, payers.usdcWallet);
  const gameId = await usdcGame();
  const { send } = await payers.signed(stalling, gameId, { amountRaw: '500' });
  // Past its blockhash, and short of the height that would prove it dead.
  const expired = games.at('before', 'sendTransaction', () => system.chain.jumpBlocks(152));
  const { body } = await send();
  await expired;
  expect(body).toMatchObject({ reason: 'settlement_unknown', details: { payment: { state: 'unknown' } } });
  await ok(payers.stockBid(payers.clientOf(next), gameId, { amountRaw: '500' }));
  // Far enough for finality, and not so far that the status cache can no longer vouch for it.
  system.chain.jumpBlocks(45);
  await until(
    async () => (await games.outcome(body.details.operation_id)).error.details.payment.state === 'unpaid',
  );
  expect(await payers.usdcOf(stalling.address)).toBe(USDC);
});

test('only listed mints are offered', async () => {
  for (const tokenMint of ['sol', (await games.createMint()).mint]) {
    const reply = await system.post(`/v1/games/${await newGame(creator, { tokenMint })}/bid`, {
      amountRaw: '5',
    });
    expect([reply.status, reply.body.reason]).toEqual([401, 'own_wallet_unsupported']);
  }
});

test('the price can be discovered, checked against the receipt key, and read by a browser', async () => {
  const gameId = await usdcGame();
  const { extensions } = await payers.priceOf(gameId, { amountRaw: '5' });
  expect(validateDiscoveryExtension(extensions.bazaar)).toMatchObject({ valid: true });
  expect(extensions.bazaar.info.input).toMatchObject({
    type: 'http',
    method: 'POST',
    body: { amountRaw: '5' },
  });
  expect(await verifyOfferSignatureJWS(extensions['offer-receipt'].info.offers[0])).toMatchObject({
    amount: '1005',
  });
  await until(async () =>
    (await ok(system.get('/.well-known/x402'))).resources.includes(`${system.url}/v1/games/${gameId}/bid`),
  );

  const asked = { origin: 'https://app.example', 'access-control-request-headers': 'payment-signature' };
  const preflight = await system.request('OPTIONS', `/v1/games/${gameId}/bid`, undefined, { headers: asked });
  expect(preflight.headers.get('access-control-allow-headers')).toBe('payment-signature');
  const { headers } = await system.post(`/v1/games/${gameId}/bid`, { amountRaw: '5' });
  expect(headers.get('access-control-expose-headers')).toMatch(/PAYMENT-REQUIRED, PAYMENT-RESPONSE/);
});

test('sponsoring stops at the limit of one payer and at the daily budget, with nothing charged', async () => {
  const wallet = await payers.usdcWallet();
  const [first, second] = [await usdcGame(), await usdcGame()];
  await system.restartWorker({ SPONSOR_PAYER_DAILY_LAMPORTS: '2500000' });
  await ok(payers.stockBid(payers.clientOf(wallet), first, { amountRaw: '500' }));
  const limited = await payers.stockBid(payers.clientOf(wallet), second, { amountRaw: '500' });
  expect([limited.status, limited.body.details.limit, limited.headers.has('retry-after')]).toEqual([
    429,
    'payer',
    true,
  ]);
  expect(await payers.usdcOf(wallet.address)).toBe(USDC - 1500n);

  await system.restartWorker({ SPONSOR_DAILY_LAMPORTS: '1' });
  expect((await system.post(`/v1/games/${second}/bid`, { amountRaw: '500' })).body).toMatchObject({
    reason: 'sponsor_limit',
    details: { limit: 'daily' },
  });
});
