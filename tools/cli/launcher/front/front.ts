// Runs inside workerd, around the Worker's bundle. It stands in for what Cloudflare puts in front of a Worker,
// at less cost per request than Miniflare's chain of routers.
import { type Database, gatedDatabase, type Service } from './gated-database.ts';

type Env = { DB: Database; LOCAL_ASSETS: Service; LOCAL_D1_GATE?: Service };
type Handlers = {
  fetch(request: Request, env: Env, context: unknown): Response | Promise<Response>;
  scheduled?(controller: unknown, env: Env, context: unknown): unknown;
};
type ObjectClass = new (state: unknown, env: Env) => object;

// The Worker may cache by the identity of its env, so each env is wrapped once.
const gatedEnvs = new WeakMap<Env, Env>();

function gatedEnv(env: Env): Env {
  if (!env.LOCAL_D1_GATE) return env;
  const gated = gatedEnvs.get(env) ?? { ...env, DB: gatedDatabase(env.DB, env.LOCAL_D1_GATE) };
  gatedEnvs.set(env, gated);
  return gated;
}

export function frontObject(Base: ObjectClass): ObjectClass {
  return class extends Base {
    constructor(state: unknown, env: Env) {
      super(state, gatedEnv(env));
    }
  };
}

export function frontHandlers(worker: Handlers, assetPaths: string[]): Handlers {
  const assets = new Set(assetPaths);
  return {
    fetch(request, env, context) {
      const isRead = request.method === 'GET' || request.method === 'HEAD';
      if (isRead && assets.has(new URL(request.url).pathname)) return env.LOCAL_ASSETS.fetch(request);
      return worker.fetch(request, gatedEnv(env), context);
    },
    scheduled: (controller, env, context) => worker.scheduled?.(controller, gatedEnv(env), context),
  };
}
