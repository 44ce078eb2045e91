/** x402 payments settle beside the queue, and a bid that the program skips pays nothing. */
import { afterEach, beforeAll, expect, test } from 'vitest';
import { MAX_UNSETTLED_PER_PAYER } from '../../../../schema/limits.ts';
import { contestsOn } from '../../../harness/contests.ts';
import { bid, DRIP, gamesOn, times } from '../../../harness/games.ts';
import { ok, until, useSystem } from '../../../harness/index.ts';
import { payersOn, USDC, USDC_FEE } from '../../../harness/payers.ts';
import { sendsOn } from '../../../harness/sends.ts';

const system = useSystem({ cronMs: 0 });
const games = gamesOn(system);
const contests = contestsOn(system);
const payers = payersOn(system);
const sends = sendsOn(system);

let opener;
beforeAll(async () => {
  opener = await system.register();
  await system.chain.mintTo(system.config.usdc.mint, opener.address, USDC);
});
afterEach(async () => {
  system.chain.clearFaults();
  await until(async () => (await payers.usdcOf(await payers.relay())) === 0n);
});

const usdcGame = () => contests.open(opener, { tokenMint: system.config.usdc.mint });
const pay = (wallet, gameId, amountRaw) => payers.signed(wallet, gameId, { amountRaw: String(amountRaw) });
/** A stock client offers 1 micro-lamport, and the broker more. */
const keepPaymentsOut = () => system.chain.addFault({ kind: 'full-blocks', microLamports: 500 });

test('many payments are on their way at once, and their bids land in the order in which they confirm', async () => {
  const [gameId, wallets] = await Promise.all([usdcGame(), times(8, payers.usdcWallet)]);
  const payments = await times(8, (n) => pay(wallets[n], gameId, 100 * (n + 1)));
  const sent = sends.record();
  keepPaymentsOut();
  const replies = payments.map(({ send }) => send());
  await until(() => wallets.every(({ address }) => sent.naming(address).length > 0));
  expect(await Promise.race([...replies, 'unanswered'])).toBe('unanswered');
  for (const [n, { address }] of wallets.entries()) {
    await sends.land(sent.naming(address)[0]);
    expect((await ok(replies[n])).n).toBe(n + 2);
    expect(await payers.usdcOf(address)).toBe(USDC - USDC_FEE - 100n * BigInt(n + 1));
  }
});

test('a payer has only so many unsettled payments, which keeps out no other payer', async () => {
  const [gameId, wallet, other] = await Promise.all([usdcGame(), payers.usdcWallet(), payers.usdcWallet()]);
  const [extra, ...allowed] = await times(MAX_UNSETTLED_PER_PAYER + 1, (n) => pay(wallet, gameId, 900 + n));
  const sent = sends.record();
  sends.dropSignedBy(wallet);
  const replies = allowed.map(({ send }) => send());
  await sent.atLeast(MAX_UNSETTLED_PER_PAYER, wallet.address);
  expect((await extra.send()).body.reason).toBe('queue_full');
  expect(sent.naming(wallet.address)).toHaveLength(MAX_UNSETTLED_PER_PAYER);
  await ok((await pay(other, gameId, 20)).send());

  system.chain.expireBlockhashes();
  await Promise.all(replies);
  expect(await payers.usdcOf(wallet.address)).toBe(USDC);
});

test('of equal bids whose first payment stalls, the next wins, and the first is refunded if it lands', async () => {
  const [gameId, slow, quick] = await Promise.all([usdcGame(), payers.usdcWallet(), payers.usdcWallet()]);
  const [first, second] = await Promise.all([pay(slow, gameId, 500), pay(quick, gameId, 500)]);
  const sent = sends.record();
  sends.dropSignedBy(slow);
  const losing = first.send();
  const [stalled] = await sent.atLeast(1, slow.address);
  expect(await ok(second.send())).toMatchObject({ n: 2, bidder: quick.address });

  expect(await sends.land(stalled)).toBe('landed');
  const { body } = await losing;
  expect(body.reason).toBe('below_minimum');
  await until(async () => (await games.outcome(body.details.operation_id)).refund.status === 'done');
  expect([await payers.usdcOf(slow.address), await payers.usdcOf(quick.address)]).toEqual([
    USDC,
    USDC - USDC_FEE - 500n,
  ]);
});

test('of equal bids, those behind a paid one are never charged, however long its batch takes', async () => {
  const [gameId, [winner, ...losers]] = await Promise.all([usdcGame(), times(5, payers.usdcWallet)]);
  const [first, ...others] = await Promise.all([winner, ...losers].map((wallet) => pay(wallet, gameId, 500)));
  const sent = sends.record();
  const held = system.chain.addFault({ kind: 'drop' });
  const winning = first.send();
  await sends.land((await sent.atLeast(1, winner.address))[0]);
  const { address } = await games.onChain(gameId);
  await sent.atLeast(1, address);
  const losing = Promise.all(others.map(({ send }) => send()));
  await sent.atLeast(5, address);
  held.remove();
  await ok(winning);
  expect((await losing).map(({ body }) => body.reason)).toEqual(Array(4).fill('below_minimum'));
  expect(losers.flatMap((loser) => sent.naming(loser.address))).toEqual([]);
});

test('a huge payment that never lands keeps out neither paid bids nor managed ones', async () => {
  const [gameId, whale, modest] = await Promise.all([usdcGame(), payers.usdcWallet(), payers.usdcWallet()]);
  const [huge, small] = await Promise.all([pay(whale, gameId, 900_000), pay(modest, gameId, 30)]);
  const sent = sends.record();
  sends.dropSignedBy(whale);
  const stuck = huge.send();
  await sent.atLeast(1, whale.address);
  expect((await ok(bid(opener, gameId, 20))).n).toBe(2);
  expect((await ok(small.send())).n).toBe(3);
  expect(await Promise.race([stuck, 'unanswered'])).toBe('unanswered');
  system.chain.expireBlockhashes();
  expect((await stuck).body.reason).toMatch(/^settlement_/);
  expect(await payers.usdcOf(whale.address)).toBe(USDC);
});

test('paid bids land while the node cannot show transactions', async () => {
  const [gameId, wallets] = await Promise.all([usdcGame(), times(3, payers.usdcWallet)]);
  const payments = await times(3, (n) => pay(wallets[n], gameId, 100 * (n + 1)));
  const sent = sends.record();
  keepPaymentsOut();
  system.chain.addFault({ kind: 'hang', method: 'getTransaction' });
  const replies = payments.map(({ send }) => send());
  await until(() => wallets.every(({ address }) => sent.naming(address).length > 0));
  await sends.land(sent.naming(wallets[2].address)[0]);
  expect((await replies[2]).body).toMatchObject({ n: 2, amountRaw: '300' });
  system.chain.clearFaults();
  await Promise.all(replies);
});

test('a refund that full blocks keep out holds up no bid', async () => {
  const [gameId, wallet, stranger] = await Promise.all([usdcGame(), payers.usdcWallet(), system.wallet()]);
  const { send } = await pay(wallet, gameId, 500);
  const sent = sends.record();
  const full = system.chain.addFault({ kind: 'full-blocks', microLamports: 3000 });
  const reply = send();
  const [payment] = await sent.atLeast(1, wallet.address);
  await games.bidDirectly(stranger, gameId, 500n);
  await sends.land(payment);
  expect((await reply).body).toMatchObject({
    reason: 'below_minimum',
    details: { refund: { status: 'pending' } },
  });
  expect((await ok(bid(opener, gameId, 600))).n).toBe(3);
  expect(await payers.usdcOf(wallet.address)).toBe(USDC - USDC_FEE - 500n);
  full.remove();
  await until(async () => (await payers.usdcOf(wallet.address)) === USDC);
});

test("an unfunded bid in a batch pays nothing, and its cost counts against its wallet's budget", async () => {
  await system.restartWorker({ SPONSOR_PAYER_DAILY_LAMPORTS: '5000' });
  const [ahead, unfunded, behind] = await times(3, () => system.register());
  const gameId = await contests.open(opener);
  const before = await games.balances(unfunded.address);
  const held = system.chain.addFault({ kind: 'drop' });
  const sent = sends.record();
  const replies = [];
  for (const [agent, amountRaw] of [
    [ahead, 11n],
    [unfunded, 2n * DRIP],
    [behind, 11n],
  ]) {
    replies.push(bid(agent, gameId, amountRaw, { maxAmountRaw: String(3n * DRIP) }));
    await games.queued(opener, gameId, replies.length);
  }
  const [batch] = await sent.atLeast(1, ahead.address, unfunded.address, behind.address);
  await sends.land(batch);
  expect((await Promise.all(replies)).map(({ body }) => body)).toMatchObject([
    { tx: batch.signature, amountRaw: '11' },
    { reason: 'insufficient_balance' },
    { tx: batch.signature, amountRaw: '12' },
  ]);
  held.remove();
  expect(await games.balances(unfunded.address)).toEqual(before);

  const signed = sent.all.length;
  await until(async () => (await bid(unfunded, gameId, 2n * DRIP)).body.reason === 'sponsor_limit');
  expect(sent.all).toHaveLength(signed);
  await ok(bid(behind, gameId, 20));
});
