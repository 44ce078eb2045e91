/** A node's own failure, in any form, moves the call on to the next node, and is named if there is none. */
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { Chain } from '../../program/chain/chain.ts';
import { startChain } from '../../tools/localnet/chain.ts';
import { bid, DRIP, FEE, newGame } from '../harness/games.ts';
import { useSystem } from '../harness/index.ts';

const reply = (body) => ({ kind: 'reply', body: typeof body === 'string' ? body : JSON.stringify(body) });
const FAILURES = [
  ['JSON-RPC error -32000', { kind: 'error', code: -32000, message: 'quota used up for key hush' }],
  ['JSON-RPC error -32601', { kind: 'error', code: -32601, message: 'Method not on your plan' }],
  ['JSON-RPC error -32602', { kind: 'error', code: -32602, message: 'invalid api key hush' }],
  ['JSON-RPC error -32602', { kind: 'error', code: -32602, message: 'Transaction quota used up' }],
  ['JSON-RPC error -32002', { kind: 'error', code: -32002, message: 'busy' }],
  ['an error of no known form', reply({ error: 'hush is over its quota' })],
  ['a reply that is not JSON', reply('<html>hush</html>')],
  ['a reply with no result', reply({ jsonrpc: '2.0', id: 1 })],
  ['a reply with no result', reply({ jsonrpc: '2.0', id: 1, result: null })],
  ['a reply with no result', reply('null')],
  ['HTTP 403', { kind: 'http', status: 403 }],
];

describe('the RPC client', () => {
  let local;
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
  beforeAll(async () => {
    local = await startChain();
  });
  afterEach(() => local.clearFaults());
  afterAll(() => {
    logged.mockRestore();
    return local.stop();
  });
  const chainOn = (...paths) =>
    new Chain({
      RPC_URLS: paths.map((path) => local.url + path),
      RPC_STRATEGY: 'failover',
      RPC_TIMEOUT_MS: 5000,
    });

  test.each(FAILURES)('asks the second node when the first gives %s', async (_cause, fault) => {
    const armed = local.addFault({ ...fault, path: '/a' });
    expect(await chainOn('/a', '/b').rent(0)).toBe(
      await local.rpc.getMinimumBalanceForRentExemption(0n).send(),
    );
    expect(armed.hits).toBe(1);
  });

  test.each(FAILURES)(
    'does not take %s for a verdict on a transaction, and names it',
    async (cause, fault) => {
      local.addFault(fault);
      logged.mockClear();
      const { failure } = await chainOn('/a?key=hush')
        .send('AAAA', true)
        .catch((error) => error);
      expect(failure).toMatchObject({ reason: 'rpc', message: expect.stringContaining(cause) });
      expect(logged.mock.calls.join()).toContain(cause);
      expect(JSON.stringify([failure, logged.mock.calls])).not.toContain('hush');
    },
  );
});

describe('a broker with two nodes', () => {
  const system = useSystem({ cronMs: 0, vars: ({ url }) => ({ RPC_URLS: `${url}/a,${url}/b` }) });

  test('plays on while the first has used up its quota', async () => {
    system.chain.addFault({ ...FAILURES[0][1], path: '/a' });
    const agent = await system.register();
    expect((await bid(agent, await newGame(agent), 10)).status).toBe(200);
    expect(await system.tokenBalance(agent.address)).toBe(DRIP - 10n - FEE);
  });

  test.each([
    ['lags', [{ kind: 'stale', lagMs: 60_000 }, { kind: 'drop' }]],
    ['looks well', [{ kind: 'drop' }]],
  ])('lands a bid while the first %s and delivers nothing', async (_name, faults) => {
    await system.restartWorker();
    const agent = await system.register();
    const gameId = await newGame(agent);
    for (const fault of faults) system.chain.addFault({ ...fault, path: '/a' });
    expect((await bid(agent, gameId, 10)).status).toBe(200);
    expect(await system.tokenBalance(agent.address)).toBe(DRIP - 10n - FEE);
  });

  test('names the status in /health and in the log when both refuse it', async () => {
    system.chain.addFault({ kind: 'http', status: 403 });
    expect(await system.get('/health')).toMatchObject({
      status: 503,
      body: { reason: 'rpc', message: expect.stringContaining('HTTP 403') },
    });
    await vi.waitFor(() => expect(system.logs().join()).toContain('HTTP 403'));
  });
});
