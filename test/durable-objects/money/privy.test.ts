import { generateKeyPairSync, randomUUID, verify } from 'node:crypto';
import {
  generateKeyPairSigner,
  getBase64EncodedWireTransaction,
  getTransactionDecoder,
  partiallySignTransaction,
} from '@solana/kit';
import { canonicalize } from 'json-canonicalize';
import { expect, test } from 'vitest';
import { V1_PREFIX } from '../../../tools/localnet/wire.ts';
import { gamesOn } from '../../harness/games.ts';
import { ok, until, useSystem } from '../../harness/index.ts';
import { useStandIn } from '../../harness/stand-in.ts';

const APP_ID = 'app-id';
const APP_SECRET = 'privy-app-secret-value';
const OWNER_ID = 'owner-id';
const owner = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const AUTHORIZATION_KEY = owner.privateKey.export({ type: 'pkcs8', format: 'der' }).toString('base64');

const wallets = new Map();
const replies = new Map();
const refuse = (status, error) => ({ status, body: { error } });
const decode = (base64) => getTransactionDecoder().decode(Buffer.from(base64, 'base64'));

async function createWallet({ chain_type, owner_id }) {
  if (chain_type !== 'solana') return refuse(400, 'Invalid chain type');
  const [id, signer] = [randomUUID(), await generateKeyPairSigner()];
  wallets.set(id, { signer, owner_id });
  return {
    body: { id, address: signer.address, chain_type, owner_id, policy_ids: [], created_at: Date.now() },
  };
}

function isSignedByOwner({ url, headers, body }) {
  const { 'privy-authorization-signature': signature = '', ...others } = headers;
  const signed = Object.fromEntries(Object.entries(others).filter(([name]) => name.startsWith('privy-')));
  const payload = canonicalize({ version: 1, method: 'POST', url: url.href, body, headers: signed });
  return verify('sha256', Buffer.from(payload), owner.publicKey, Buffer.from(signature, 'base64'));
}

/** Privy's server-wallet API, as its documentation describes it. */
const privy = useStandIn(async (request) => {
  const { url, headers, body } = request;
  if (
    headers.authorization !== `Basic ${btoa(`${APP_ID}:${APP_SECRET}`)}` ||
    headers['privy-app-id'] !== APP_ID
  )
    return refuse(401, 'Invalid app ID or app secret.');
  if (url.pathname === '/v1/wallets') {
    const key = headers['privy-idempotency-key'] ?? randomUUID();
    if (!replies.has(key)) replies.set(key, { body: canonicalize(body), reply: createWallet(body) });
    return replies.get(key).body === canonicalize(body) ? replies.get(key).reply : refuse(400, 'Key reused');
  }
  const wallet = wallets.get(/^\/v1\/wallets\/(.+)\/rpc$/.exec(url.pathname)?.[1]);
  if (!wallet) return refuse(404, 'Wallet not found');
  if (wallet.owner_id && !isSignedByOwner(request)) return refuse(401, 'No valid authorization signature');
  if (body.method !== 'signTransaction' || body.params.encoding !== 'base64')
    return refuse(400, 'Invalid input');
  if (wallet.isBlocked) return refuse(400, 'RPC request denied due to policy violation');
  if (wallet.readsNoV1 && Buffer.from(body.params.transaction, 'base64')[0] === V1_PREFIX)
    return refuse(400, 'Invalid transaction');
  const transaction = decode(body.params.transaction);
  const signed = await partiallySignTransaction(
    [wallet.signer.keyPair],
    wallet.alter?.(transaction) ?? transaction,
  );
  const data = { signed_transaction: getBase64EncodedWireTransaction(signed), encoding: 'base64' };
  return { body: { method: 'signTransaction', data } };
});

const system = useSystem({
  vars: () => ({
    CUSTODY: 'privy',
    PRIVY_URL: `${privy.url}/`,
    PRIVY_APP_ID: APP_ID,
    PRIVY_APP_SECRET: APP_SECRET,
    PRIVY_OWNER_ID: OWNER_ID,
    PRIVY_AUTHORIZATION_KEY: `wallet-auth:${AUTHORIZATION_KEY}`,
    PRIVY_TIMEOUT_MS: '2000',
  }),
});

const walletOf = (agent) => wallets.get(agent.registration.wallet_id);
const withdrawal = async () => ({
  to: (await generateKeyPairSigner()).address,
  asset: 'fomo',
  amountRaw: '7',
});

test('Privy holds the key, and signs a game, a bid and a withdrawal that land', async () => {
  const agent = await system.register();
  expect(walletOf(agent)).toMatchObject({ signer: { address: agent.address }, owner_id: OWNER_ID });
  expect(await system.db.query('SELECT custody, sealed_key FROM agents WHERE id = ?', agent.id)).toEqual([
    { custody: 'privy', sealed_key: null },
  ]);
  const mcp = await system.mcp(agent.key);
  const { gameId } = await mcp.call('create_game');
  await mcp.call('place_bid', { gameId, amountRaw: '1000' });
  const terms = await withdrawal();
  await mcp.call('withdraw', terms);
  expect((await mcp.call('get_game', { gameId })).lastBidder).toBe(agent.address);
  expect(await system.tokenBalance(terms.to)).toBe(7n);
});

test('a lost reply, a 429 and a 500 make one wallet, and Retry-After is kept', async () => {
  const before = wallets.size;
  privy.troubles.push(
    (serve) => serve().then(() => 'hang'),
    () => ({ status: 429, headers: { 'retry-after': '1' } }),
    () => refuse(500, 'Internal error'),
  );
  const agent = await system.register();
  expect(wallets.size).toBe(before + 1);
  expect(walletOf(agent).signer.address).toBe(agent.address);
  expect(privy.received[2].at - privy.received[1].at).toBeGreaterThanOrEqual(990);
});

test('a refusal is not retried, leaves the name free and passes on no secret', async () => {
  privy.troubles.push(() => refuse(401, `Invalid app secret ${APP_SECRET}`));
  const failure = await (await system.mcp()).fail('register_agent', { name: 'refused' });
  expect(failure).toMatchObject({ error: 'register_failed', reason: 'custody', retriable: true });
  expect(privy.received).toHaveLength(1);
  expect(JSON.stringify([failure, system.logs()])).not.toContain(APP_SECRET);
  expect((await system.register('refused')).key).toMatch(/^lb_/);
});

test('a long Retry-After is passed on and not waited for', async () => {
  privy.troubles.push(() => ({ status: 429, headers: { 'retry-after': '120' } }));
  const { status, headers } = await system.post('/v1/agents/register', { name: 'limited' });
  expect([status, headers.get('retry-after'), privy.received.length]).toEqual([503, '120', 1]);
});

test('while Privy is down nothing moves, and the same idempotency key then moves it once', async () => {
  const agent = await system.register();
  const terms = await withdrawal();
  const withdraw = () => agent.post('/v1/agents/me/withdraw', terms, { idempotencyKey: 'once' });
  privy.troubles.push(
    () => 'hang',
    () => refuse(503, 'Down'),
    () => ({ body: '<html>' }),
    () => ({ body: { data: {} } }),
  );
  expect((await withdraw()).body.reason).toBe('custody');
  expect(await system.tokenBalance(terms.to)).toBe(0n);
  expect((await ok(withdraw())).tx).toBe((await ok(withdraw())).tx);
  expect(await system.tokenBalance(terms.to)).toBe(7n);
});

test('a signature over another message is refused before anything is sent', async () => {
  const agent = await system.register();
  walletOf(agent).alter = (transaction) => {
    const messageBytes = Uint8Array.from(transaction.messageBytes);
    messageBytes[messageBytes.length - 2] ^= 1;
    return { ...transaction, messageBytes };
  };
  const terms = await withdrawal();
  system.chain.resetCallCounts();
  expect((await agent.post('/v1/agents/me/withdraw', terms)).body).toMatchObject({
    reason: 'custody',
    message: expect.stringContaining('did not sign what it was given'),
  });
  expect(system.chain.callCounts().sendTransaction).toBeUndefined();
});

test('in a shared transaction, one wallet that cannot sign pays nothing and the others land', async () => {
  const [first, blocked, ...others] = await Promise.all([1, 2, 3, 4].map(() => system.register()));
  const { gameId } = await ok(first.post('/v1/games'));
  const bid = (agent) =>
    agent.post(`/v1/games/${gameId}/bid`, { amountRaw: '1000', maxAmountRaw: '9000', pay: 'wallet' });
  await ok(bid(first));
  walletOf(blocked).isBlocked = true;
  const holdings = () =>
    Promise.all([system.tokenBalance(blocked.address), system.solBalance(blocked.address)]);
  const before = await holdings();

  // The first bid is held at the RPC until the other three wait behind it.
  const held = system.chain.addFault({ kind: 'drop', method: 'sendTransaction' });
  privy.received.length = 0;
  const pending = [bid(first)];
  await until(() => privy.received.length);
  pending.push(...[blocked, ...others].map(bid));
  await until(async () => (await system.get('/metrics')).text.includes('\nlastbid_bid_queue_depth 4\n'));
  system.chain.removeFault(held.id);

  const [, refused, ...landed] = await Promise.all(pending);
  expect(refused.body.reason).toBe('custody');
  expect(landed.map(({ status }) => status)).toEqual([200, 200]);
  expect(landed[0].body.tx).toBe(landed[1].body.tx);
  const asked = privy.received.find(({ url }) => url.pathname.includes(blocked.registration.wallet_id));
  expect(Object.keys(decode(asked.body.params.transaction).signatures)).toEqual(
    expect.arrayContaining(others.map(({ address }) => address)),
  );
  expect(await holdings()).toEqual(before);
  expect((await ok(system.get(`/v1/games/${gameId}`))).totalBids).toBe(4);
});

test('simultaneous bids all land when Privy cannot read a v1 transaction', async () => {
  // The refusal in the test above has made the Worker wary of v1 for a while.
  await system.restartWorker();
  const agents = await Promise.all(Array.from({ length: 8 }, () => system.register()));
  for (const agent of agents) walletOf(agent).readsNoV1 = true;
  const { gameId } = await ok(agents[0].post('/v1/games'));
  const held = system.chain.addFault({ kind: 'drop' });
  const pending = agents.map((agent) =>
    agent.post(`/v1/games/${gameId}/bid`, { amountRaw: '1000', maxAmountRaw: '9000', pay: 'wallet' }),
  );
  await gamesOn(system).queued(agents[0], gameId, 8);
  held.remove();
  const outcomes = (await Promise.all(pending)).map(({ body }) => body.reason ?? body.n);
  expect(outcomes.sort()).toEqual([1, 2, 3, 4, 5, 6, 7, 8]);
  expect((await ok(system.get(`/v1/games/${gameId}`))).totalBids).toBe(8);
});

test('a broken authorization key is named and not shown', async () => {
  await system.restartWorker({ PRIVY_AUTHORIZATION_KEY: 'wallet-auth:not*a*key' });
  const agent = await system.register();
  const { body } = await agent.post('/v1/agents/me/withdraw', await withdrawal());
  expect(body).toMatchObject({
    reason: 'misconfigured',
    message: expect.stringContaining('PRIVY_AUTHORIZATION_KEY'),
  });
  expect(JSON.stringify([body, system.logs()])).not.toContain('not*a*key');
});
