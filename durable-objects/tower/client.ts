import type { Address } from '@solana/kit';
import type { Game } from '../../program/client/state.ts';
import type { OperationState } from '../../schema/operation-id.ts';
import type { FloorClaimed, FloorView, TowerEvent } from '../../schema/tower.ts';
import type { Broker } from '../core/broker.ts';
import { type RunnerApi, TOWER } from '../core/jobs/runners.ts';
import { type Remote, remote } from '../core/remote.ts';
import type { Mandate } from '../core/signed-nonces.ts';
import type { Wallet } from '../money/custody/wallets.ts';
import type { Payment } from '../money/payments/payment.ts';

export type Claimant = { n: number; mandate: Mandate; agentId: string | null };

export type WalletClaim = Claimant & { wallet: Wallet };

export type FloorClaim = WalletClaim | (Claimant & { payment: Payment });

export type OpenGame = Pick<
  Game,
  'gameId' | 'seq' | 'mode' | 'lastBidder' | 'totalBids' | 'roundDurationSec'
> & {
  asset: string;
  /** Whether its mint has a higher transfer fee scheduled. */
  feeWillRise?: boolean;
  /** The least that a bid must send, a transfer fee included. */
  leastRaw: bigint;
  /** By the broker's clock. null before the first bid. */
  deadlineAt: number | null;
};

/** A game as one wallet sees it. */
export type Prospect = OpenGame & { ownBids: number };

export type GameScope = { asset: string | null; gameId: number | null };

/** A second event with the same firm and `id` is a repeat. */
export type NewEvent = Omit<TowerEvent, 'seq' | 'ts'> & { id: string };

export type Appended = { seq: number; ts: number };

export type StoredEvent = { seq: number; json: string };

export type EventQuery = { firm?: string; game?: string; after: number; limit: number };

/** `subscriber` is whose share of the readers this one counts against, if shares are on. */
export type StreamRequest = { firm?: string; after?: number; subscriber?: string };

export interface TowerApi extends RunnerApi {
  floors(): FloorView[];
  floor(n: number): FloorView;
  floorOf(wallet: Address): FloorView | undefined;
  /** Refuses a claim that cannot succeed, before anyone is asked to pay for it. It leaves the nonce unused. */
  checkClaim(n: number, mandate: Mandate): void;
  /** Accepts a claim, or finds it if it was accepted before, and waits for its outcome. */
  claim(id: string, claim: FloorClaim): Promise<OperationState<FloorClaimed>>;
  release(n: number, mandate: Mandate): FloorView;
  /** Whether the wallet has a pilot object. */
  knows(wallet: Address): boolean;
  noteConfig(wallet: Address, version: number, plays: boolean): void;
  /** All that a pilot needs for one decision. */
  brief(wallet: Address, scope: GameScope): { floor: FloorView | undefined; games: Prospect[] };
  /** Takes in one of the broker's games: its state, which is null once it is over, and its latest events. */
  publish(gameId: number, game: OpenGame | null, events: NewEvent[]): void;
  ingest(event: NewEvent): Appended;
  replay(query: EventQuery): { events: StoredEvent[]; expiredThrough: number };
}

export function towerObject({ env }: Broker): Remote<TowerApi> {
  return remote(env.TOWER, TOWER.name);
}

/** Server-sent events, or status 429 if there are too many readers. */
export function openTowerStream({ env }: Broker, request: StreamRequest): Promise<Response> {
  return env.TOWER.getByName(TOWER.name).fetch('https://tower/stream', {
    method: 'POST',
    body: JSON.stringify(request),
  });
}
