import type { Address } from '@solana/kit';
import { and, eq, exists, getTableColumns, sql } from 'drizzle-orm';
import { agents, payments } from '../../../schema/tables.ts';
import type { Broker } from '../../core/broker.ts';
import { builtOnce } from '../../core/statements.ts';
import { type Agent, type Wallet, walletOf } from './wallets.ts';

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

/** `hasBid` says that the wallet itself bid in the game. Anyone can name it as bidder or referrer on the chain. */
export type ManagedPayee = { wallet: Wallet; hasBid: boolean };

/** Those of a game's payees that are managed wallets. */
export async function managedPayees(
  { db }: Broker,
  gameId: number,
  addresses: readonly Address[],
): Promise<Map<Address, ManagedPayee>> {
  const fees = db
    .select({ one: sql`1` })
    .from(payments)
    .where(and(eq(payments.agentId, agents.id), eq(payments.state, 'used'), eq(payments.gameId, gameId)));
  const rows = await db
    .select({ ...getTableColumns(agents), hasBid: exists(fees).mapWith(Boolean) })
    .from(agents)
    .where(sql`${agents.address} IN (SELECT value FROM json_each(${JSON.stringify(addresses)}))`);
  return new Map(rows.map((row) => [row.address, { wallet: walletOf(row), hasBid: row.hasBid }]));
}
