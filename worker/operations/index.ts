import type { Operation } from '../dispatch/operation.ts';
import { adminOperations } from './admin.ts';
import { agentOperations } from './agents.ts';
import { bidOperations } from './bids.ts';
import { brokerOperations } from './broker.ts';
import { createGameOperation } from './create-game.ts';
import { gameOperations } from './games.ts';
import { historyOperations } from './history.ts';
import { playOperation } from './play.ts';
import { playerOperations } from './players.ts';
import { statsOperations } from './stats.ts';
import { ticketOperations } from './tickets.ts';
import { towerOperations } from './tower.ts';
import { walletOperations } from './wallet.ts';
import { walletTransactionOperations } from './wallet-transactions.ts';
import { webhookOperations } from './webhooks.ts';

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
