/** An agent with a key pays its fee over x402 or by ticket. */
import { connect } from 'node:net';
import { decodePaymentResponseHeader } from '@x402/core/http';
import { expect, test } from 'vitest';
import { bid, DRIP, FEE, gamesOn, newGame, times } from '../../harness/games.ts';
import { ok, until, useSystem } from '../../harness/index.ts';
import { payersOn } from '../../harness/payers.ts';

const system = useSystem({ cronMs: 0, d1Faults: true });
const games = gamesOn(system);
const payers = payersOn(system);

async function scene() {
  const [agent, payer] = await Promise.all([system.register(), system.wallet({ lamports: 0n })]);
  return { agent, payer, gameId: await newGame(agent) };
}

const unpaid = (agent, gameId, amountRaw, headers?) =>
  agent.post(`/v1/games/${gameId}/bid`, { amountRaw }, { headers });

/** Pays one fee ahead, which leaves the agent a credit. */
async function buyTicket(agent) {
  const { nonce } = await ok(agent.post('/v1/x402/quote'));
  return { nonce, ...(await ok(agent.post('/v1/x402/pay', { nonce }))) };
}

test('a stock client meets the 402, and the fee comes from its wallet', async () => {
  const { agent, payer, gameId } = await scene();
  const { status, body, headers } = await payers.stockBid(
    payers.clientOf(payer, true),
    gameId,
    { amountRaw: '50' },
    { authorization: `Bearer ${agent.key}` },
  );
  expect([status, body]).toMatchObject([200, { bidder: agent.address, x402_paid: true }]);
  expect(decodePaymentResponseHeader(headers.get('payment-response'))).toMatchObject({
    success: true,
    transaction: body.x402_fee_tx,
    payer: payer.address,
  });
  expect(await system.tokenBalance(payer.address)).toBe(DRIP - FEE);
  expect(await system.tokenBalance(agent.address)).toBe(DRIP - 50n);
});

test('a ticket is paid once, serves again after a lost race, and buys one bid for its own agent', async () => {
  const { agent, gameId } = await scene();
  const other = await system.register();
  const { status, body } = await unpaid(agent, gameId, '10');
  const { nonce } = body;
  expect([status, body]).toMatchObject([
    402,
    {
      x402Version: 1,
      accepts: [
        {
          nonce,
          extra: { nonce },
          maxAmountRequired: String(FEE),
          payTo: system.config.devWallet,
          network: 'solana-devnet',
        },
      ],
    },
  ]);
  expect((await other.post('/v1/x402/pay', { nonce })).body).toMatchObject({
    error: 'x402_pay_failed',
    reason: 'unknown_nonce',
  });
  const tickets = await times(5, () => ok(agent.post('/v1/x402/pay', { nonce })));
  expect(new Set(tickets.map(({ tx }) => tx)).size).toBe(1);
  const [{ tx, x_payment_header }] = tickets;
  expect(JSON.parse(atob(x_payment_header))).toEqual({ nonce, txSig: tx });
  const ticket = { 'x-payment': x_payment_header };

  await ok(bid(other, gameId, 10));
  expect((await unpaid(agent, gameId, '10', ticket)).body.reason).toBe('below_minimum');
  expect((await unpaid(other, gameId, '11', ticket)).body.reason).toBe('payment_invalid');
  const landed = await unpaid(agent, gameId, '11', ticket);
  expect(landed.body).toMatchObject({ x402_fee_tx: tx });
  expect(landed.headers.get('x-payment-response')).toBeTruthy();
  expect((await unpaid(agent, gameId, '12', ticket)).body).toMatchObject({
    reason: 'payment_already_used',
    details: { operation_id: landed.body.operation_id },
  });
  expect(await system.tokenBalance(agent.address)).toBe(DRIP - FEE - 11n);
});

test('a credit is used before any new fee, on every path', async () => {
  const { agent, gameId } = await scene();
  const prepay = async () => {
    const quote = await ok(agent.post('/v1/x402/quote'));
    expect(quote).toMatchObject({
      payTo: system.config.devWallet,
      amountRaw: String(FEE),
      mint: system.config.houseToken.mint,
    });
    return (await ok(agent.post('/v1/x402/pay', { nonce: quote.nonce }))).tx;
  };
  const paid = [await prepay(), await prepay()];
  const bids = [await ok(bid(agent, gameId, 1)), await ok(unpaid(agent, gameId, '2'))];
  expect(bids.map(({ x402_fee_tx }) => x402_fee_tx)).toEqual(paid);
  expect((await unpaid(agent, gameId, '3')).status).toBe(402);
  expect(await system.tokenBalance(agent.address)).toBe(DRIP - 2n * FEE - 3n);
});

test("an agent spends its own credit, and never another's older one", async () => {
  const { agent, gameId } = await scene();
  const other = await system.register();
  const [older, own] = [await buyTicket(other), await buyTicket(agent)];
  expect((await ok(bid(agent, gameId, 1))).x402_fee_tx).toBe(own.tx);
  expect((await unpaid(agent, gameId, '2')).status).toBe(402);
  expect((await ok(bid(other, gameId, 2))).x402_fee_tx).toBe(older.tx);
  expect(await system.tokenBalance(agent.address)).toBe(DRIP - FEE - 1n);
  expect(await system.tokenBalance(other.address)).toBe(DRIP - FEE - 2n);
});

test('one credit pays for one of the bids that race for it', async () => {
  const agent = await system.register();
  const ids = await times(4, () => newGame(agent));
  const { tx } = await buyTicket(agent);
  const bids = await Promise.all(ids.map((gameId) => ok(bid(agent, gameId, 1))));
  expect(await system.tokenBalance(agent.address)).toBe(DRIP - 4n * FEE - 4n);
  expect(bids.filter(({ x402_fee_tx }) => x402_fee_tx === tx)).toHaveLength(1);
});

test("a payment that became one agent's credit buys nothing for another who sends its header", async () => {
  const { agent, payer, gameId } = await scene();
  const [other, rival] = await Promise.all([system.register(), system.wallet()]);
  const { send } = await payers.signed(payer, gameId, { amountRaw: '10' }, agent.key);
  const overtaken = games.at('after', 'sendTransaction', () => games.bidDirectly(rival, gameId, 10n));
  expect((await send()).body.details.payment.state).toBe('credit');
  await overtaken;
  await until(
    async () =>
      (await system.db.query("SELECT 1 FROM payments WHERE payer = ? AND state = 'credit'", payer.address))
        .length,
  );

  expect((await send(gameId, { amountRaw: '11' }, { key: other.key })).body.reason).toBe('payment_invalid');
  await ok(bid(agent, gameId, 11));
  expect(await system.tokenBalance(other.address)).toBe(DRIP);
  expect(await system.tokenBalance(agent.address)).toBe(DRIP - 11n);
});

test('a ticket is shown only to its agent, and is good only with its own transaction', async () => {
  const { agent, gameId } = await scene();
  const other = await system.register();
  const { nonce } = await buyTicket(agent);
  expect((await other.post('/v1/x402/pay', { nonce })).body.reason).toBe('unknown_nonce');
  const header = btoa(JSON.stringify({ nonce, txSig: agent.registration.faucet.sol_tx }));
  expect((await unpaid(agent, gameId, '10', { 'x-payment': header })).body.reason).toBe('payment_invalid');
  expect(await system.tokenBalance(agent.address)).toBe(DRIP - FEE);
  expect(await system.tokenBalance(other.address)).toBe(DRIP);
});

test('a bid that cannot succeed gets its own error and no 402', async () => {
  const { agent, gameId } = await scene();
  await ok(bid(agent, gameId, 10));
  await ok(agent.put('/v1/agents/me/limits', { max_bid_raw: String(DRIP * 2n) }));
  for (const [amount, reason] of [
    ['10', 'below_minimum'],
    [String(DRIP), 'insufficient_balance'],
    [String(DRIP * 3n), 'spend_limit'],
  ]) {
    expect((await unpaid(agent, gameId, amount)).body.reason).toBe(reason);
  }
  expect((await unpaid(agent, 9999, '10')).status).toBe(404);
});

test('a fee that is settled before its bid is overtaken stays a credit, and the same header serves again', async () => {
  const { agent, payer, gameId } = await scene();
  const rival = await system.wallet();
  const { send } = await payers.signed(payer, gameId, { amountRaw: '10' }, agent.key);
  const overtaken = games.at('after', 'sendTransaction', () => games.bidDirectly(rival, gameId, 10n));
  expect((await send()).body).toMatchObject({
    reason: 'below_minimum',
    details: { payment: { state: 'credit' } },
  });
  await overtaken;
  system.chain.expireBlockhashes();
  await ok(send(gameId, { amountRaw: '11' }));
  expect(await system.tokenBalance(payer.address)).toBe(DRIP - FEE);
});

test("the dev wallet's token account exists before a 402 names it, and before a managed fee needs it", async () => {
  const { agent, payer, gameId } = await scene();
  const { devWallet, houseToken } = system.config;
  await games.closeAccount(devWallet, houseToken);
  const { send } = await payers.signed(payer, gameId, { amountRaw: '10' }, agent.key);
  expect(system.chain.account(await system.tokenAccount(devWallet))).not.toBeNull();
  await ok(send());
  await games.closeAccount(devWallet, houseToken);
  await ok(bid(agent, gameId, 11));
  expect(await system.tokenBalance(devWallet)).toBe(FEE);
});

test('a payment that verifies and then cannot settle leaves no bid, no event and no change', async () => {
  const { agent, payer, gameId } = await scene();
  const { send } = await payers.signed(payer, gameId, { amountRaw: '10' }, agent.key);
  const emptied = games.at('before', 'sendTransaction', () =>
    games.closeAccount(payer.address, system.config.houseToken),
  );
  expect((await send()).body).toMatchObject({
    reason: 'settlement_failed',
    details: { payment: { state: 'unpaid' } },
  });
  await emptied;
  expect(await games.onChain(gameId)).toMatchObject({ totalBids: 0, seq: 1 });
  expect(await system.tokenBalance(agent.address)).toBe(DRIP);
  expect((await unpaid(agent, gameId, '10')).status).toBe(402);
});

test('20 copies of one payment on two games, and again after a restart, buy one bid', async () => {
  const { agent, payer, gameId } = await scene();
  const ids = [gameId, await newGame(agent)];
  const body = { amountRaw: '10', maxAmountRaw: '99' };
  const { send } = await payers.signed(payer, gameId, body, agent.key);
  const first = await times(20, (index) => send(ids[index % 2]));
  await system.restartWorker();
  const again = await times(20, (index) => send(ids[index % 2]));

  expect(first.filter(({ status }) => status === 200)).toHaveLength(1);
  expect(first.filter(({ status }) => status === 409)).toHaveLength(19);
  expect(again.map(({ body }) => body.reason)).toEqual(Array(20).fill('payment_already_used'));
  expect((await Promise.all(ids.map(games.onChain))).map(({ totalBids }) => totalBids).sort()).toEqual([
    0, 1,
  ]);
  expect(await system.tokenBalance(payer.address)).toBe(DRIP - FEE);
});

test('a claim whose request never reached the game is freed, and the payment still buys one bid', async () => {
  const { agent, payer, gameId } = await scene();
  const { send } = await payers.signed(payer, gameId, { amountRaw: '10' }, agent.key);
  system.db.addFault({ kind: 'lose-reply', sql: /insert into "payments"/, times: 1 });
  expect((await send()).body).toMatchObject({ reason: 'unavailable', retriable: true });
  expect(await system.tokenBalance(payer.address)).toBe(DRIP);
  await ok(send());
  expect(await system.tokenBalance(payer.address)).toBe(DRIP - FEE);
});

test('the next paid request is answered after the first is cut off while the gate starts', async () => {
  const { agent, payer, gameId } = await scene();
  await system.restartWorker();
  const hung = system.chain.addFault({ kind: 'hang', method: 'getMultipleAccounts' });
  const socket = connect(Number(new URL(system.url).port), '127.0.0.1');
  socket.write(
    `POST /v1/games/${gameId}/bid?amountRaw=5 HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer ${agent.key}\r\nContent-Length: 0\r\n\r\n`,
  );
  await until(() => hung.hits > 0);
  socket.destroy();
  hung.remove();
  await ok((await payers.signed(payer, gameId, { amountRaw: '5' }, agent.key)).send());
});
