import type { System } from '../../../tools/cli/launcher/system.ts';
import type { TestSystem } from '../../harness/index.ts';
import { onChain } from '../../harness/on-chain.ts';
import { ok, type RestOptions, restCaller } from '../../harness/rest.ts';
import { until } from '../../harness/until.ts';

export type Agent = { key: string; address: string };
export type Caller = ReturnType<typeof callerOf>;

/** A checkout's running system, with the harness's ways to call it. */
export function callerOf(system: System) {
  const rest = restCaller(() => system.url);
  return {
    ...({ ...system, ...rest, ...onChain(() => system) } as TestSystem),

    async newAgent(name: string): Promise<Agent> {
      const { api_key: key, address } = await ok(rest.post('/v1/agents/register', { name }));
      return { key, address };
    },

    /** A slow machine answers 202, so this repeats the request until it has an outcome. */
    async finish(path: string, body: object, options: RestOptions) {
      const idempotencyKey = options.key && crypto.randomUUID();
      let reply = await rest.post(path, body, { idempotencyKey, ...options });
      await until(async () => {
        if (reply.status === 202) reply = await rest.post(path, body, { idempotencyKey, ...options });
        return reply.status !== 202;
      });
      return reply;
    },
  };
}
