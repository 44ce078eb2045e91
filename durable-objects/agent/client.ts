import type { Address } from '@solana/kit';
import type { SOL } from '../../program/chain/tokens.ts';
import type { Failure } from '../../schema/errors.ts';
import type { OperationState, Runner } from '../../schema/operation-id.ts';
import type { DripResult, LimitsView } from '../../schema/shapes.ts';
import type { Broker } from '../core/broker.ts';
import type { RunnerApi } from '../core/jobs/runners.ts';
import { type Remote, remote } from '../core/remote.ts';
import type { Wallet } from '../money/custody/wallets.ts';
import type { Ticket } from '../money/payments/ticket.ts';

/** `fingerprint` is a hash of the operation's name and arguments. */
export type KeyedRequest = { key: string; fingerprint: string };

/** null is no limit. */
export type Caps = { maxBidRaw: bigint | null; dailyRaw: bigint | null };

export type Spend = { id: string; mint: string; amountRaw: bigint };

/** `busy` means that it would fit, but for the ceilings of the agent's other bids that are under way. */
export type Reservation =
  { status: 'reserved'; ceilingRaw: bigint } | { status: 'refused' | 'busy'; failure: Failure };

export type Allowance = { drips_used: number; drips_remaining: number; next_allowed_at: number | null };

export type TicketOrder = { wallet: Wallet; nonce: string };

/** `asset` is the caller's name for the mint. Without `amountRaw`, everything goes. */
export type Withdrawal = {
  wallet: Wallet;
  to: Address;
  asset: string;
  mint: Address | typeof SOL;
  amountRaw?: bigint;
};

export type WithdrawalResult = {
  tx: string;
  to: string;
  asset: string;
  amountRaw_sent: string;
  balance_after: string;
};

export interface AgentApi extends RunnerApi {
  findKey(request: KeyedRequest): string | undefined;
  /** Ties the key to `operationId` if it is free, or still tied to `replacing`. Returns the one it is tied to. */
  bindKey(request: KeyedRequest, operationId: string, replacing?: string): string;
  standing(): { faucet: Allowance; limits: LimitsView; otherLimits: LimitsView[] };
  setLimits(mint: string, change: Partial<Caps>): LimitsView;
  checkSpend(spend: Spend): Failure | undefined;
  /** Reserves the amount, and as much more, up to `mostRaw`, as the limits allow. */
  reserveSpend(spend: Spend, mostRaw?: bigint): Reservation;
  /** Frees all of a reservation but what was spent. */
  releaseSpend(id: string, spentRaw?: bigint): void;
  drip(id: string, to: Address): Promise<OperationState<DripResult>>;
  withdraw(id: string, withdrawal: Withdrawal): Promise<OperationState<WithdrawalResult>>;
  quoteNonce(): { nonce: string; expiresAt: number };
  payNonce(id: string, order: TicketOrder): Promise<OperationState<Ticket>>;
}

export function agentRunner(agentId: string): Runner {
  return { kind: 'agent', name: agentId };
}

export function agentObject({ env }: Broker, agentId: string): Remote<AgentApi> {
  return remote(env.AGENT, agentId);
}
