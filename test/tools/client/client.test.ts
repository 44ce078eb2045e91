import { x402Client } from '@x402/core/client';
import { wrapFetchWithPayment } from '@x402/fetch';
import { ExactSvmScheme } from '@x402/svm/exact/client';
import { Webhook } from 'standardwebhooks';
import { describe, expect, test } from 'vitest';
import {
  Lastbid,
  LastbidError,
  verifyWebhook,
  WebhookVerificationError,
} from '../../../tools/client/index.ts';
import { until, useSystem } from '../../harness/index.ts';

// No request of the Worker's goes anywhere but to the chain.
const system = useSystem({
  outbound: () => new Response(null, { status: 503 }),
  vars: { DRIP_COOLDOWN_SEC: '0' },
});

/** A client whose next requests each meet one of `troubles`. */
async function newClient(options = {}) {
  const { key: apiKey, address } = await system.register();
  const [troubles, requests] = [[], []];
  const send = (url, init) => {
    requests.push(init);
    return (troubles.shift() ?? ((forward) => forward()))(() => fetch(url, init));
  };
  return {
    client: new Lastbid({ url: `${system.url}/`, apiKey, fetch: send, ...options }),
    address,
    troubles,
    requests,
  };
}

const loseReply = (forward) => forward().then(() => Promise.reject(new TypeError('fetch failed')));
const pendingAs = (operation_id) => Response.json({ status: 'pending', operation_id }, { status: 202 });
const stillPending = () => Response.json({ status: 'pending' });

test('every call reaches its operation', async () => {
  const client = new Lastbid({ url: system.url });
  const { address } = await client.registerAgent('typed');
  await client.rotateKey();
  expect((await client.topup()).drips_remaining).toBe(8);
  expect((await client.setLimits({ max_bid_raw: 10n ** 6n })).max_bid_raw).toBe('1000000');
  const { gameId } = await client.createGame({ minBidRaw: 1000n });
  const { operation_id } = await client.placeBid(gameId, { amountRaw: 1000n });
  expect(await client.getOperation(operation_id)).toMatchObject({ status: 'done', result: { n: 1 } });
  await until(async () => (await client.listGames({ status: 'live', cursor: null })).games.length);
  expect(await client.play({ sit_if_head_threshold_sec: 0 })).toMatchObject({ status: 'bid_landed', gameId });
  expect((await client.waitForGame(gameId, { afterBids: 1 })).totalBids).toBe(2);
  expect(await client.listBids(gameId, { limit: 1 })).toMatchObject({ bids: [{ n: 1 }], next_cursor: '1' });
  expect((await client.claimDividend(gameId)).claimedRaw).toBe('100');
  expect((await client.burnKey(gameId)).keysAfter).toBe(1);
  expect(await client.getGame(gameId)).toMatchObject({ lastBidder: address, yourKeys: 1 });
  const early = await client.claimWinnings(gameId).catch((error) => error);
  expect(early).toBeInstanceOf(LastbidError);
  expect(early).toMatchObject({
    error: 'claim_failed',
    reason: 'not_expired',
    status: 409,
    retriable: false,
  });
  const unused = await client.createGame();
  expect((await client.cancelGame(unused.gameId)).gameId).toBe(unused.gameId);
  expect((await client.getHistory({ limit: 2 })).entries).toHaveLength(2);
  const { secret: _secret, ...hook } = await client.registerWebhook({
    url: 'https://example.com/',
    events: ['settle'],
  });
  expect(await client.listWebhooks()).toEqual({ webhooks: [hook] });
  expect(await client.deleteWebhook(hook.id)).toEqual({ deleted: true, id: hook.id });
  expect((await client.getMe()).balances.fomo).toBe(String(await system.tokenBalance(address)));
});

test("a lost reply and a gateway's error move the money once", async () => {
  const { client, troubles, requests } = await newClient();
  const { address: to } = await system.wallet({ houseRaw: 0n });
  troubles.push(loseReply, (forward) => forward().then(() => new Response('<html>', { status: 502 })));
  expect((await client.withdraw({ to, asset: 'fomo', amountRaw: 5n })).amountRaw_sent).toBe('5');
  expect(requests).toHaveLength(3);
  expect(await system.tokenBalance(to)).toBe(5n);
});

test('a lost reply is reported as such after the last retry, with the key that finds the outcome', async () => {
  const { client, troubles } = await newClient({ retries: 1 });
  const terms = { to: (await system.wallet({ houseRaw: 0n })).address, asset: 'fomo', amountRaw: 5 };
  troubles.push(loseReply, () => Response.json({ reason: 'rate_limited', retriable: true }, { status: 429 }));
  const { reason, idempotencyKey } = await client.withdraw(terms).catch((error) => error);
  expect(reason).toBe('no_answer');
  await client.withdraw(terms, { idempotencyKey });
  expect(await system.tokenBalance(terms.to)).toBe(5n);
});

test('a call that is not safe twice is repeated only after a rate limit, and never after a long one', async () => {
  const { client, troubles, requests } = await newClient();
  const limited = (retry_after_sec) => () =>
    Response.json(
      { reason: 'rate_limited', message: '', retriable: true, details: { retry_after_sec } },
      { status: 429 },
    );
  const register = () => client.registerWebhook({ url: 'https://example.com/', events: ['settle'] });
  troubles.push(limited(0), loseReply, limited(3600));
  await expect(register()).rejects.toMatchObject({ reason: 'no_answer', retriable: false });
  await expect(register()).rejects.toMatchObject({ reason: 'rate_limited' });
  expect(requests).toHaveLength(3);
  expect((await client.listWebhooks()).webhooks).toHaveLength(1);
});

test('a 202 is followed to its result, to its error, or to the time-out', async () => {
  const { client, troubles } = await newClient();
  const { gameId } = await client.createGame();
  const slow = async (forward) => {
    const body = await (await forward()).json();
    return pendingAs(body.operation_id ?? body.details.operation_id);
  };
  troubles.push(slow, loseReply, stillPending);
  expect(await client.placeBid(gameId, { amountRaw: 50 })).toMatchObject({ n: 1, amountRaw: '50' });
  troubles.push(slow);
  await expect(client.placeBid(gameId, { amountRaw: 5 })).rejects.toMatchObject({
    reason: 'below_minimum',
    details: { effectiveMin: '51' },
  });

  const hasty = await newClient({ pendingTimeoutMs: 0 });
  hasty.troubles.push(() => pendingAs('op_x'), stillPending);
  await expect(hasty.client.topup()).rejects.toMatchObject({
    reason: 'still_pending',
    details: { operation_id: 'op_x' },
  });
});

test('a move that answered 202 comes back as a move, and bids once', async () => {
  const { client, troubles } = await newClient();
  const { gameId } = await client.createGame();
  await client.placeBid(gameId, { amountRaw: 10n ** 9n });
  await until(async () => (await client.listGames()).games.some((game) => game.gameId === gameId));
  troubles.push(
    (forward) => forward().then(() => pendingAs('op_x')),
    () => Response.json({ status: 'done', result: {} }),
  );
  expect(await client.play({ sit_if_head_threshold_sec: 0 })).toMatchObject({ status: 'bid_landed', gameId });
  expect((await client.getGame(gameId)).totalBids).toBe(2);
});

test('an aborted call ends with the reason given, and is not retried', async () => {
  const { client, requests } = await newClient();
  await expect(client.getMe({ signal: AbortSignal.abort('enough') })).rejects.toBe('enough');
  expect(requests).toHaveLength(1);
});

test("without a key it bids through an x402 client's fetch, and pays once if the reply is lost", async () => {
  const { mint } = system.config.usdc;
  const { gameId } = await (await newClient()).client.createGame({ tokenMint: mint });
  const wallet = await system.wallet({ lamports: 0n });
  const scheme = new ExactSvmScheme(wallet, { rpcUrl: system.chain.directUrl });
  const paying = wrapFetchWithPayment(fetch, new x402Client().register('solana:*', scheme));
  const client = new Lastbid({ url: system.url, fetch: paying });
  expect((await client.placeBid(gameId, { amountRaw: 1000n })).bidder).toBe(wallet.address);
  const unlucky = new Lastbid({ url: system.url, fetch: (url, init) => loseReply(() => paying(url, init)) });
  await expect(unlucky.placeBid(gameId, { amountRaw: 2000n })).rejects.toMatchObject({ reason: 'no_answer' });
  expect((await client.getGame(gameId)).totalBids).toBe(2);
});

describe('verifyWebhook', () => {
  const secret = `whsec_${btoa('a secret of thirty-two bytes ...')}`;
  const body = '{"id":"evt_1","note":"é"}';
  const signedAt = (date) => ({
    'Webhook-Id': 'evt_1',
    'Webhook-Timestamp': String(Math.floor(date / 1000)),
    'Webhook-Signature': `v1,old ${new Webhook(secret).sign('evt_1', new Date(date), body)}`,
  });

  test('takes text or bytes, and headers of either kind', async () => {
    const headers = signedAt(Date.now());
    expect(await verifyWebhook({ secret, body, headers })).toEqual(JSON.parse(body));
    expect(await verifyWebhook({ secret, body: Buffer.from(body), headers: new Headers(headers) })).toEqual(
      JSON.parse(body),
    );
  });

  test.each([
    ['a changed body', { body: `${body} ` }],
    ['an old delivery', { headers: signedAt(Date.now() - 3_600_000) }],
    ['a delivery from the future', { headers: signedAt(Date.now() + 3_600_000) }],
    ['another id', { headers: { ...signedAt(Date.now()), 'Webhook-Id': 'evt_2' } }],
    ['missing headers', { headers: {} }],
  ])('refuses %s', async (_, change) => {
    const delivery = { secret, body, headers: signedAt(Date.now()), toleranceSec: 1800, ...change };
    await expect(verifyWebhook(delivery)).rejects.toThrow(WebhookVerificationError);
  });
});
