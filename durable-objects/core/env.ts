/** The Worker's bindings. Its variables and secrets are read through schema/settings.ts. */
export type Env = {
  DB: D1Database;
  GAME: DurableObjectNamespace;
  AGENT: DurableObjectNamespace;
  LOBBY: DurableObjectNamespace;
  TOWER: DurableObjectNamespace;
  PILOT: DurableObjectNamespace;
  WEBHOOK: DurableObjectNamespace;
  QUOTA: DurableObjectNamespace;
  STATS: DurableObjectNamespace;
};
