import { and, eq, exists, getTableColumns, sql } from 'drizzle-orm';
import { agents, payments } from '../../../schema/tables.ts';
import type { Broker } from '../../core/broker.ts';
import { builtOnce } from '../../core/statements.ts';
import type { Agent } from './wallets.ts';

const queryOf = builtOnce((db) => {
  const credits = db
    .select({ one: sql`1` })
    .from(payments)
    .where(and(eq(payments.agentId, agents.id), eq(payments.state, 'credit')));
  return db
    .select({ ...getTableColumns(agents), hasCredit: exists(credits).mapWith(Boolean) })
    .from(agents)
    .where(eq(agents.apiKeyHash, sql.placeholder('hash')))
    .prepare();
});

/** The same read says whether the agent has a credit, which spares most bids a write to claim one. */
export function agentByKeyHash(broker: Broker, hash: string): Promise<Agent | undefined> {
  return queryOf(broker).get({ hash });
}
