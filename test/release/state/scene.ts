/** What a frozen state holds, as the script that made it wrote it down. Amounts are decimal raw units. */
import type { Address } from '@solana/kit';
import type { Json } from '../../harness/rest.ts';

export type Bid = { bidder: Address; amountRaw: string };

/** `bids` are those that the broker had recorded before the kill. */
export type Game = { gameId: number; mode: 'keys' | 'doubling'; mint: Address; bids: Bid[] };

/** How far a job's transaction had got: not yet signed, sent and lost, or on the chain and not yet recorded. */
export type Progress = 'queued' | 'sent' | 'landed';

export type Request = { path: string; body: Json; headers: Record<string, string> };

/** A request that the kill cut off. `tx` is the signature of the transaction that was out. */
export type Flight = { progress: Progress; tx?: string; operationId: string; request: Request } & (
  | ({ kind: 'bid' | 'x402 bid' | 'refund'; gameId: number; feeRaw: string } & Bid)
  | { kind: 'withdrawal'; from: Address; to: Address; asset: Address | 'sol'; amountRaw: string }
);

export type Agent = { address: Address; key: string };

export type Scene = {
  /** Wall time at the kill. The state's own clock was years behind it. */
  killedAt: number;
  agents: Record<'creator' | 'ada' | 'bo' | 'cy' | 'limited' | 'credited' | 'pilot' | 'leaver', Agent>;
  games: Game[];
  /** In the order in which they were accepted. */
  flights: Flight[];
  /** What each wallet held of each asset, leaving out all that is in flight. */
  balances: { owner: Address; asset: Address | 'sol'; amountRaw: string }[];
  /** Replies that nothing in flight changes. */
  reads: { path: string; key?: string; body: Json }[];
  /** A bid that had been answered before the kill. */
  answered: { request: Request; result: Json };
  limits: { maxBidRaw: string; dailyRaw: string };
  creditTx: string;
  autopilotGameId: number;
  firm: { id: string; secret: string; event: Json; seq: number };
  /** `ada`'s. `waiting` is the body that its receiver had been refusing. */
  webhook: { url: string; secret: string; gameId: number; waiting: string };
};
