/** The Worker's own bundle, wrapped so that a test can make calls to an Agent or a Quota object fail or hang. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build } from 'esbuild';
import { afterAll, afterEach, beforeAll } from 'vitest';
import { builtPart } from '../../tools/cli/launcher/built-parts.ts';
import { useStandIn } from './stand-in.ts';

export type ObjectCall = { kind: 'agent' | 'quota'; name: string; method: string };

const entry = (bundle: string, gateUrl: string) => `
  import worker, { AgentObject as Agent, QuotaObject as Quota } from ${JSON.stringify(bundle)};
  export * from ${JSON.stringify(bundle)};
  export default worker;
  const gated = (Base, kind) => class extends Base {
    async invoke(method, args) {
      const body = JSON.stringify({ kind, name: this.name, method });
      const verdict = await fetch(${JSON.stringify(gateUrl)}, { method: 'POST', body });
      if (!(await verdict.json())) throw new Error('The object is broken');
      return super.invoke(method, args);
    }
  };
  export const AgentObject = gated(Agent, 'agent');
  export const QuotaObject = gated(Quota, 'quota');`;

/** Call it before `useSystem`, and give that `bundle`. A call that hangs goes on once its trouble is removed. */
export function useTroubledObjects() {
  const directory = mkdtempSync(join(tmpdir(), 'lastbid-bundle-'));
  const bundle = join(directory, 'worker.js');
  const troubles = new Set<ReturnType<typeof add>>();
  const gate = useStandIn(async ({ body: call }) => {
    const trouble = [...troubles].find(({ matches }) => matches(call));
    if (trouble) trouble.hits++;
    if (trouble?.how === 'hangs') await trouble.removed;
    return { body: trouble?.how !== 'fails' };
  });

  function add(how: 'fails' | 'hangs', matches: (call: ObjectCall) => boolean) {
    const { promise: removed, resolve } = Promise.withResolvers<void>();
    const remove = () => {
      troubles.delete(trouble);
      resolve();
    };
    const trouble = { how, matches, hits: 0, removed, remove };
    troubles.add(trouble);
    return trouble;
  }

  beforeAll(async () => {
    await build({
      stdin: {
        contents: entry(join(await builtPart('worker'), 'worker.js'), gate.url),
        resolveDir: directory,
      },
      outfile: bundle,
      bundle: true,
      format: 'esm',
      external: ['cloudflare:*', 'node:*'],
      sourcemap: 'external',
      sourcesContent: false,
      logLevel: 'silent',
    });
  });
  afterEach(() => {
    for (const trouble of troubles) trouble.remove();
  });
  afterAll(() => rmSync(directory, { recursive: true }));
  return { bundle, add };
}
