import { randomBytes } from 'node:crypto';
import type { Address } from '@solana/kit';
import { afterAll, afterEach, beforeAll } from 'vitest';
import { type System, type SystemOptions, startSystem } from '../../tools/cli/launcher/system.ts';
import { connectMcp, type Mcp } from './mcp.ts';
import { onChain } from './on-chain.ts';
import { type Json, ok, type Rest, restCaller } from './rest.ts';

export { connectMcp, type Mcp } from './mcp.ts';
export { type Json, ok, type Rest, type RestReply, restCaller } from './rest.ts';
export { until } from './until.ts';

/** A registered agent. Its `get`, `post`, `put` and `delete` carry its key. */
export type Agent = Rest & { id: string; name: string; address: Address; key: string; registration: Json };

export type TestSystem = System & ReturnType<typeof callers>;

function callers(system: () => System, clients: Mcp[]) {
  const url = () => system().url;
  const rest = restCaller(url);
  return {
    ...rest,
    ...onChain(system),

    async register(name = `agent-${randomBytes(5).toString('hex')}`): Promise<Agent> {
      const registration = await ok(rest.post('/v1/agents/register', { name }));
      const { agent_id: id, address, api_key: key } = registration;
      return { ...restCaller(url, { key }), id, name, address, key, registration };
    },

    async mcp(key?: string): Promise<Mcp> {
      const mcp = await connectMcp(url(), key);
      clients.push(mcp);
      return mcp;
    },
  };
}

/**
 * One system for the enclosing file or `describe`, with rate limits off unless `vars` says otherwise.
 * Faults are cleared after each test, and a test that fails prints what the Worker logged.
 *
 *     const system = useSystem();
 *     test('...', async () => {
 *       const agent = await system.register();
 *       const { gameId } = await ok(agent.post('/v1/games', { roundDurationSec: 2 }));
 *       await until(async () => (await system.tokenBalance(agent.address)) > 0n);
 *     });
 */
export function useSystem(options: SystemOptions = {}): TestSystem {
  let started: System | undefined;
  let logsSeen = 0;
  const clients: Mcp[] = [];
  const handle = callers(() => {
    if (!started) throw new Error('The system starts in beforeAll: use it inside a test or a later hook.');
    return started;
  }, clients);

  beforeAll(async () => {
    const { vars } = options;
    started = await startSystem({
      ...options,
      vars: async (chain, config) => ({
        RATE_LIMITS: 'off',
        ...(typeof vars === 'function' ? await vars(chain, config) : vars),
      }),
    });
    Object.assign(handle, started);
  });

  afterEach(({ task }) => {
    started?.chain.clearFaults();
    started?.db.clearFaults();
    const logs = started?.logs() ?? [];
    const fresh = logs.slice(logsSeen).slice(-40);
    logsSeen = logs.length;
    if (task.result?.state === 'fail' && fresh.length > 0)
      console.error(`The Worker logged:\n${fresh.join('\n')}`);
  });

  afterAll(async () => {
    await Promise.all(clients.map(({ client }) => client.close()));
    await started?.stop();
  });

  return handle as TestSystem;
}
