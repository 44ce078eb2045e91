import type { Operation } from '../dispatch/operation.ts';
import { adminOperations } from './admin/admin.ts';
import { agentOperations } from './agents/agents.ts';
import { historyOperations } from './agents/history.ts';
import { walletOperations } from './agents/wallet.ts';
import { brokerOperations } from './broker/broker.ts';
import { statsOperations } from './broker/stats.ts';
import { bidOperations } from './games/bids.ts';
import { createGameOperation } from './games/create-game.ts';
import { gameOperations } from './games/games.ts';
import { playOperation } from './games/play.ts';
import { playerOperations } from './games/players.ts';
import { ticketOperations } from './payments/tickets.ts';
import { towerOperations } from './tower/index.ts';
import { walletTransactionOperations } from './wallet-transactions/wallet-transactions.ts';
import { webhookOperations } from './webhooks/webhooks.ts';

/** The table of operations. Routes, tools and the reference are all made from it. */
export const OPERATIONS: readonly Operation[] = [
  ...agentOperations,
  ...walletOperations,
  ...historyOperations,
  ...gameOperations,
  createGameOperation,
  ...bidOperations,
  playOperation,
  ...playerOperations,
  ...ticketOperations,
  ...walletTransactionOperations,
  ...webhookOperations,
  ...towerOperations,
  ...statsOperations,
  ...brokerOperations,
  ...adminOperations,
];

export const TOOLS: ReadonlyMap<string, Operation> = new Map(
  OPERATIONS.filter(({ tool }) => tool !== false).map((operation) => [operation.name, operation]),
);
