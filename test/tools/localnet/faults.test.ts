import { expect, test } from 'vitest';
import { until } from '../../harness/until.ts';
import { CONFIRMED, chainClient, freshChain, memo, newAddress, SOL } from './chain-client.ts';

test.each([
  [{ kind: 'drop' }, 'accepted', 0],
  [{ kind: 'lose-reply' }, 'cut', SOL],
  [{ kind: 'duplicate' }, 'AlreadyProcessed', SOL],
  [{ kind: 'preflight', err: 'BlockhashNotFound' }, 'BlockhashNotFound', 0],
  [{ kind: 'preflight', err: 'BlockhashNotFound', processed: true }, 'BlockhashNotFound', SOL],
  [{ kind: 'error', code: -32005, message: 'Node is behind' }, 'Node is behind', 0],
  [{ kind: 'delay', ms: 20 }, 'accepted', SOL],
])('a send that meets %j ends as %s and moves %d lamports', async (fault, seen, moved) => {
  const { result, sign, send, pay, balance } = await freshChain();
  const to = await newAddress();
  await result('localnet_addFault', { ...fault, method: 'sendTransaction' });
  const outcome = await send(await sign([pay(to)])).then(
    ({ error }) => (error ? (error.data?.err ?? error.message) : 'accepted'),
    () => 'cut',
  );
  expect([outcome, await balance(to)]).toEqual([seen, moved]);
});

test('a late send is accepted first and lands afterwards', async () => {
  const { chain, land, pay, balance } = await freshChain();
  const to = await newAddress();
  let lamportsAtReply = null;
  chain.addFault({ kind: 'late', ms: 50 });
  chain.hook({
    after({ method }) {
      if (method === 'sendTransaction') lamportsAtReply = chain.account(to)?.lamports ?? 0n;
    },
  });
  await land([pay(to)]);
  expect(lamportsAtReply).toBe(0n);
  expect(await until(() => balance(to))).toBe(SOL);
});

test('a fault hits its method after some calls and for some calls', async () => {
  const { chain, post, request } = await freshChain();
  chain.addFault({ kind: 'http', status: 429, retryAfterSec: 3, method: 'getSlot', after: 1, times: 2 });
  const seen = [];
  for (const method of ['getSlot', 'getHealth', 'getSlot', 'getSlot', 'getSlot']) {
    const { status, headers } = await post(request(method));
    seen.push(`${status} ${headers.get('retry-after')}`);
  }
  expect(seen).toEqual(['200 null', '200 null', '429 3', '429 3', '200 null']);
  expect(chain.callCounts()).toEqual({ getSlot: 4, getHealth: 1 });
});

test('one seed gives one pattern of failures', async () => {
  const { chain, post, request } = await freshChain();
  async function pattern(seed) {
    const fault = chain.addFault({ kind: 'http', status: 500, probability: 0.5, seed });
    const statuses = [];
    for (let n = 0; n < 24; n++) statuses.push((await post(request('getHealth'))).status);
    fault.remove();
    return statuses;
  }
  const first = await pattern(7);
  expect(new Set(first)).toEqual(new Set([200, 500]));
  expect(await pattern(7)).toEqual(first);
  expect(await pattern(8)).not.toEqual(first);
});

test('a lagging node on one path knows nothing of what the others have confirmed', async () => {
  const { chain, land, pay, status, payer } = await freshChain();
  const to = await newAddress();
  const signature = await land([pay(to)]);
  const { slot } = await status(signature);
  chain.addFault({ kind: 'stale', lagMs: 60_000, path: '/slow' });
  const slow = chainClient(`${chain.url}/slow`, payer);
  expect(await slow.status(signature, { searchTransactionHistory: true })).toBeNull();
  expect(await slow.balance(to)).toBe(0);
  expect((await slow.call('getBalance', to, { ...CONFIRMED, minContextSlot: slot })).error.code).toBe(-32016);
  expect(await status(signature)).not.toBeNull();
});

test('a hung call holds up no other, and the direct URL meets no fault', async () => {
  const { chain, call, payer, result } = await freshChain();
  const fault = chain.addFault({ kind: 'hang' });
  const hung = expect(call('getHealth')).rejects.toThrow();
  await until(() => fault.hits === 1);
  expect(await chainClient(chain.directUrl, payer).result('getHealth')).toBe('ok');
  await result('localnet_clearFaults');
  await hung;
  expect(await result('localnet_callCounts')).toEqual({ getHealth: 1 });
});

test('a hook acts before a call is run', async () => {
  const { chain, sign, send, result } = await freshChain();
  const transaction = await sign([memo('a')]);
  const unhook = chain.hook({ before: async () => chain.expireBlockhashes() });
  expect((await send(transaction)).error.data.err).toBe('BlockhashNotFound');
  unhook();
  expect((await send(await sign([memo('a')]))).error).toBeUndefined();

  await result('localnet_setPriorityFees', [5, 9]);
  expect(await result('getRecentPrioritizationFees', [])).toMatchObject([
    { prioritizationFee: 5 },
    { prioritizationFee: 9 },
  ]);
});

test('a drop that names an account spares the sends that do not', async () => {
  const { result, sign, send, pay, balance } = await freshChain();
  const [shunned, spared] = [await newAddress(), await newAddress()];
  await result('localnet_addFault', { kind: 'drop', account: shunned });
  for (const to of [shunned, spared]) await send(await sign([pay(to)]));
  expect([await balance(shunned), await balance(spared)]).toEqual([0, SOL]);
});
