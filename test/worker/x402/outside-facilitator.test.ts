/** FACILITATOR_URL, served over HTTP by the stock facilitator. */

import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { generateKeyPairSigner } from '@solana/kit';
import { getCreateAccountInstruction } from '@solana-program/system';
import * as spl from '@solana-program/token-2022';
import { x402Client } from '@x402/core/client';
import { x402Facilitator } from '@x402/core/facilitator';
import { decodePaymentRequiredHeader } from '@x402/core/http';
import { ExactEvmScheme as EvmClient } from '@x402/evm/exact/client';
import { ExactEvmScheme } from '@x402/evm/exact/facilitator';
import { SOLANA_DEVNET_CAIP2, toFacilitatorSvmSigner } from '@x402/svm';
import { ExactSvmScheme } from '@x402/svm/exact/facilitator';
import { afterAll, afterEach, expect, test } from 'vitest';
import { bid, DRIP, gamesOn, newGame } from '../../harness/games.ts';
import { adminOn } from '../../harness/held.ts';
import { ok, until, useSystem } from '../../harness/index.ts';
import { payersOn, USDC } from '../../harness/payers.ts';
import { towerOn } from '../../harness/tenants.ts';
import { evmAccount, startEvmNode } from './evm-node.ts';

const TREASURY = evmAccount().address;
const SILENCE = new Promise(() => {});
const facilitator = new x402Facilitator();
let evm;
/** By path: answers in the facilitator's place, given a function that gets its honest answer. */
let tricks = {};

const server = createServer(async (request, response) => {
  if (request.headers.authorization !== 'Bearer hush') return response.writeHead(401).end();
  const { paymentPayload, paymentRequirements } = request.method === 'POST' ? await json(request) : {};
  const name = request.url.slice(1);
  const honest = async () =>
    name === 'supported'
      ? facilitator.getSupported()
      : facilitator[name](paymentPayload, paymentRequirements);
  const answer = await (tricks[name] ?? ((ask) => ask()))(honest);
  response.writeHead(answer ? 200 : 502, { 'content-type': 'application/json' }).end(JSON.stringify(answer));
});

const system = useSystem({
  cronMs: 0,
  async vars(chain) {
    const signer = await generateKeyPairSigner();
    [evm] = await Promise.all([
      startEvmNode(),
      chain.airdrop(signer.address, 10n ** 9n),
      once(server.listen(0, '127.0.0.1'), 'listening'),
    ]);
    facilitator.register(
      SOLANA_DEVNET_CAIP2,
      new ExactSvmScheme(toFacilitatorSvmSigner(signer, { defaultRpcUrl: chain.directUrl })),
    );
    facilitator.register(
      ['eip155:8453', 'eip155:143', 'eip155:137'],
      new ExactEvmScheme(evm.facilitatorSigner),
    );
    return {
      FACILITATOR_URL: `http://127.0.0.1:${server.address().port}`,
      FACILITATOR_HEADERS: '{"Authorization": "Bearer hush"}',
      FACILITATOR_TIMEOUT_MS: '3000',
      EVM_FEES: JSON.stringify(
        [8453, 143, 137, 84532].map((id) => ({
          network: `eip155:${id}`,
          payTo: TREASURY,
          amountRaw: '1000',
        })),
      ),
    };
  },
});
const games = gamesOn(system);
const payers = payersOn(system);

afterEach(() => {
  tricks = {};
});
afterAll(() => {
  evm.stop();
  server.closeAllConnections();
  server.close();
});

async function scene() {
  const [agent, wallet] = await Promise.all([system.register(), payers.usdcWallet()]);
  const gameId = await newGame(agent, { tokenMint: system.config.usdc.mint });
  return {
    agent,
    wallet,
    gameId,
    send: () => payers.stockBid(payers.clientOf(wallet), gameId, { amountRaw: '500' }),
  };
}

async function expectBooks({ wallet, gameId }, bids: number) {
  expect((await games.onChain(gameId)).totalBids).toBe(bids);
  expect([await payers.usdcOf(wallet.address), await payers.usdcOf(await payers.relay())]).toEqual([
    USDC - BigInt(bids) * 1500n,
    0n,
  ]);
}

test('settles the payment of an own-wallet bid', async () => {
  const game = await scene();
  await ok(game.send());
  await expectBooks(game, 1);
});

test('that is replaced leaves a payment that it settled known as spent, and an unsent one uncharged', async () => {
  const game = await scene();
  const spent = await payers.signed(game.wallet, game.gameId, { amountRaw: '500' });
  const unsent = await payers.signed(game.wallet, game.gameId, { amountRaw: '600' });
  const { operation_id } = await ok(spent.send());
  await system.restartWorker({ FACILITATOR_URL: undefined, EVM_FEES: undefined });
  try {
    expect((await spent.send()).body).toMatchObject({
      reason: 'payment_already_used',
      details: { operation_id },
    });
    expect((await unsent.send()).body.reason).toBe('payment_invalid');
    await expectBooks(game, 1);
  } finally {
    await system.restartWorker({});
  }
});

test('that lands a payment and goes silent leads to one bid', async () => {
  const game = await scene();
  tricks.settle = (honest) => honest().then(() => SILENCE);
  await ok(game.send());
  await expectBooks(game, 1);
});

test('that goes silent, then calls the retry a duplicate, leads to one bid when the payment lands', async () => {
  const game = await scene();
  let held;
  tricks.settle = (honest) => {
    if (held) {
      held();
      return honest();
    }
    held = honest;
    return SILENCE;
  };
  await ok(game.send());
  await expectBooks(game, 1);
});

test('that denies a payment which a gap in the history hides has it held, not called unpaid, and then refunded', async () => {
  const game = await scene();
  const admin = adminOn(system);
  system.chain.addFault({ kind: 'history-gap', toSlot: 2 ** 40 });
  tricks.settle = async (honest) => ({
    ...(await honest()),
    success: false,
    transaction: '',
    errorReason: 'broken',
  });
  const { body } = await game.send();
  system.chain.expireBlockhashes();
  const job = await admin.heldJob('undecided');
  expect(job.undecided).toEqual([await system.tokenAccount(game.wallet.address, system.config.usdc.mint)]);
  expect((await games.outcome(body.details.operation_id)).error.details.payment.state).toBe('unknown');
  await ok(admin.resolve(job, 'landed'));
  await until(async () => (await games.outcome(body.details.operation_id)).refund?.status === 'done');
  await expectBooks(game, 0);
});

test('that cannot settle, because the payer moved its tokens to a second account, has it called unpaid', async () => {
  const game = await scene();
  const { mint, tokenProgram: programAddress, decimals } = system.config.usdc;
  const [payer, second] = [await system.wallet(), await generateKeyPairSigner()];
  const source = await system.tokenAccount(game.wallet.address, mint);
  const moving = [
    getCreateAccountInstruction({
      payer,
      newAccount: second,
      lamports: 10n ** 7n,
      space: 165,
      programAddress,
    }),
    spl.getInitializeAccount3Instruction(
      { account: second.address, mint, owner: game.wallet.address },
      { programAddress },
    ),
    spl.getTransferCheckedInstruction(
      { source, destination: second.address, mint, authority: game.wallet, amount: USDC, decimals },
      { programAddress },
    ),
  ];
  tricks.settle = (honest) => system.send(moving, payer).then(honest);
  const { body } = await game.send();
  system.chain.expireBlockhashes();
  await until(
    async () => (await games.outcome(body.details.operation_id)).error.details.payment.state === 'unpaid',
  );
  expect(await payers.usdcOf(await payers.relay())).toBe(0n);
});

test('that reports a failure, and lands the payment later, leads to one refund', async () => {
  const game = await scene();
  let late;
  tricks.settle = (honest) => {
    late = honest;
    return {
      success: false,
      errorReason: 'transaction_failed',
      transaction: '',
      network: SOLANA_DEVNET_CAIP2,
    };
  };
  const { status, body } = await game.send();
  expect([status, body.reason]).toEqual([409, 'settlement_failed']);
  expect((await late()).success).toBe(true);
  await until(async () => (await games.outcome(body.details.operation_id)).refund?.status === 'done');
  await expectBooks(game, 0);
});

test('that claims a payment which never lands gets no bid out of the relay', async () => {
  const game = await scene();
  const relay = await payers.relay();
  await system.chain.mintTo(system.config.usdc.mint, relay, 5000n);
  tricks.settle = () => ({
    success: true,
    transaction: game.agent.registration.faucet.sol_tx,
    network: SOLANA_DEVNET_CAIP2,
  });
  const { body } = await game.send();
  expect(body.reason).toBe('settlement_unknown');
  system.chain.expireBlockhashes();
  system.chain.jumpBlocks(20);
  await until(
    async () => (await games.outcome(body.details.operation_id)).error.details.payment.state === 'unpaid',
  );
  expect([(await games.onChain(game.gameId)).totalBids, await payers.usdcOf(relay)]).toEqual([0, 5000n]);
});

test.each([
  ['slow', () => SILENCE],
  ['down', () => undefined],
])('that is %s on a cold start gives a 503 on paid routes only', async (_name, trick) => {
  const { agent, gameId, send } = await scene();
  const houseGame = await newGame(agent);
  tricks.supported = trick;
  await system.restartWorker();
  expect(await system.post(`/v1/games/${gameId}/bid`, { amountRaw: '5' })).toMatchObject({
    status: 503,
    body: { reason: 'facilitator_unavailable', retriable: true },
  });
  await ok(system.get('/v1/games'));
  await ok(bid(agent, houseGame, 5));
  tricks = {};
  await ok(send());
  expect(system.logs().join()).not.toContain('hush');
});

test('takes the fee in USDC on an EVM network, once, and lists each network that it supports', async () => {
  const agent = await system.register();
  const gameId = await newGame(agent);
  const { accepts } = await payers.priceOf(gameId, { amountRaw: '5' }, agent.key);
  expect(accepts.map(({ network }) => network)).toEqual([
    SOLANA_DEVNET_CAIP2,
    'eip155:8453',
    'eip155:143',
    'eip155:137',
  ]);

  const payer = evmAccount();
  await evm.mint(payer.address, 1500n);
  const client = new x402Client().register('eip155:8453', new EvmClient(payer));
  let header;
  const spy = (request) => {
    header = request.headers.get('payment-signature');
    return fetch(request);
  };
  const send = (amountRaw) =>
    payers.stockBid(client, gameId, { amountRaw }, { authorization: `Bearer ${agent.key}` }, spy);
  expect((await ok(send('5'))).x402_fee_tx).toMatch(/^0x[0-9a-f]{64}$/);
  const replay = await agent.post(
    `/v1/games/${gameId}/bid`,
    { amountRaw: '6' },
    { headers: { 'payment-signature': header } },
  );
  expect(replay.body.reason).toBe('payment_already_used');
  expect((await send('6')).body.reason).toBe('payment_invalid');
  expect([await evm.balanceOf(payer.address), await evm.balanceOf(TREASURY)]).toEqual([500n, 1000n]);
  expect(await system.tokenBalance(agent.address)).toBe(DRIP - 5n);
});

test("offers an EVM network for a bid's fee only, and not for a whole bid or a floor", async () => {
  const [agent, wallet] = await Promise.all([system.register(), system.wallet()]);
  const gameId = await newGame(agent, { tokenMint: system.config.usdc.mint });
  const claim = await towerOn(system).signed(wallet, 'tower_floor_claim', { n: 1 });
  const { headers } = await system.post('/v1/tower/floors/1/claim', claim);
  const prices = [
    await payers.priceOf(gameId, { amountRaw: '5' }),
    decodePaymentRequiredHeader(headers.get('payment-required')),
  ];
  for (const { accepts } of prices)
    expect(accepts.map(({ network }) => network)).toEqual([SOLANA_DEVNET_CAIP2]);
});
