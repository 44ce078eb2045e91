import { brokerOf } from '../durable-objects/core/broker.ts';
import type { Env } from '../durable-objects/core/env.ts';
import { app } from './app.ts';
import { runCron } from './cron.ts';

export { AgentObject } from '../durable-objects/agent/agent-object.ts';
export { GameObject } from '../durable-objects/game/game-object.ts';
export { LobbyObject } from '../durable-objects/lobby/lobby-object.ts';
export { PilotObject } from '../durable-objects/pilot/pilot-object.ts';
export { QuotaObject } from '../durable-objects/quota/quota-object.ts';
export { StatsObject } from '../durable-objects/stats/stats-object.ts';
export { TowerObject } from '../durable-objects/tower/tower-object.ts';
export { WebhookObject } from '../durable-objects/webhook/webhook-object.ts';

export default {
  fetch: app.fetch,
  scheduled: (_controller, env) => runCron(brokerOf(env)),
} satisfies ExportedHandler<Env>;
