/** What a test or the launcher can do with a running local chain. */
import type { Address, Instruction, Rpc, SolanaRpcApi } from '@solana/kit';
import type { Account } from './bank.ts';
import type { Hook } from './dispatcher.ts';
import type { Armed, Fault } from './faults.ts';

export type Chain = {
  /** Calls here are counted and meet the faults and hooks. */
  url: string;
  /** The same chain without faults, hooks or counting, for a test's own clients. */
  directUrl: string;
  /** Like `directUrl`, with no HTTP. */
  rpc: Rpc<SolanaRpcApi>;

  /** These three resolve with the signature once it is confirmed. */
  airdrop(to: Address, lamports: bigint): Promise<string>;
  mintTo(mint: Address, owner: Address, amountRaw: bigint): Promise<string>;
  /** Runs instructions without their signatures: name any authority with kit's `createNoopSigner`. */
  impersonate(instructions: readonly Instruction[]): Promise<string>;
  /** The newest state, confirmed or not. */
  account(address: Address): Account | null;
  setAccount(address: Address, account: Account | null): void;

  addFault(fault: Fault): Armed<Fault>;
  removeFault(id: number): void;
  clearFaults(): void;
  /** Returns the function that takes the hook off. */
  hook(hook: Hook): () => void;
  callCounts(): Record<string, number>;
  resetCallCounts(): void;

  /** Moves block height on. The clock stays. */
  jumpBlocks(blocks: number): void;
  /** Jumps until all that has landed is finalized. */
  finalize(): void;
  /** Jumps until every blockhash given out so far has expired at `finalized`. */
  expireBlockhashes(): void;
  /** The Clock sysvar, in unix seconds. */
  now(): number;
  /** Adds to the clock's skew from wall time. */
  warpClock(seconds: number): void;
  setClockSkew(seconds: number): void;
  setConfirmMs(ms: number): void;
  /** Signatures landed so far are then found only with `searchTransactionHistory`. */
  forgetStatuses(): void;
  /** What getRecentPrioritizationFees reports, in micro-lamports per unit, oldest first. */
  setPriorityFees(fees: readonly number[]): void;

  stop(): Promise<void>;
};
