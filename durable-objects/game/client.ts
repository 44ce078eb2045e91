/** How the rest of the broker reaches a game. */

import type { Address, Signature } from '@solana/kit';
import { max } from 'drizzle-orm';
import { decodeConfig } from '../../program/client/accounts.ts';
import { configAddress } from '../../program/client/addresses.ts';
import type { Config, Token } from '../../program/client/state.ts';
import { Refusal } from '../../schema/errors.ts';
import type { OperationState, Runner } from '../../schema/operation-id.ts';
import type { BidResult, BidView, GameDetailView, HolderView, PayoutsView } from '../../schema/shapes.ts';
import { games } from '../../schema/tables.ts';
import type { Broker } from '../core/broker.ts';
import type { RunnerApi } from '../core/jobs/runners.ts';
import { optional } from '../core/optional.ts';
import { refuseIfPaused } from '../core/pause.ts';
import { type Remote, remote } from '../core/remote.ts';
import type { Wallet } from '../money/custody/wallets.ts';
import { type Agent, walletOf } from '../money/custody/wallets.ts';
import { claimCredit } from '../money/payments/claims.ts';
import type { Payment } from '../money/payments/payment.ts';

export type BidTerms = {
  amountRaw: bigint;
  maxAmountRaw?: bigint;
  referrer?: Address;
  expectedBidCount?: number;
};

export type BidRequest = BidTerms & {
  bidder: Address;
  /** The managed wallet that funds the bid. Without one, the relay wallet funds it out of `payment`. */
  wallet?: Wallet;
  /** A claimed x402 payment or credit. Without one, `wallet` pays the fee in the bid's transaction. */
  payment?: Payment;
};

export type Done = { tx: string; gameId: number };

export type ActionResults = {
  dividend: Done & { claimedRaw: string; newDivPerKeyScaledClaimed: string };
  burn: Done & { keysBefore: number; keysAfter: number; newDivPerKeyScaled: string };
  cancel: Done;
};

export type ClaimResult = { tx: string | null; gameId: number; payouts: PayoutsView };

export interface GameApi extends RunnerApi {
  /** Reads the game at `slot` or later, with the transaction that has just changed it if the caller knows one. */
  sync(slot: bigint, signature?: Signature): Promise<void>;
  detail(wallet?: Address): Promise<GameDetailView>;
  wait(afterBids: number | undefined, timeoutMs: number): Promise<GameDetailView>;
  bids(afterN: number, limit: number): Promise<BidView[]>;
  holders(limit: number): Promise<HolderView[]>;
  asset(): Promise<{ token: Token | null; hasTransferFee: boolean }>;
  /** What the bid would send now. Refuses one that cannot succeed, before anyone is asked to pay for it. */
  quote(id: string, terms: BidTerms, wallet?: Wallet): Promise<bigint>;
  /** Accepts a bid, or finds it if it was accepted before, and waits for its outcome. */
  bid(id: string, request: BidRequest): Promise<OperationState<BidResult>>;
  queued(): number;
  act<Kind extends keyof ActionResults>(
    id: string,
    kind: Kind,
    wallet: Wallet,
  ): Promise<OperationState<ActionResults[Kind]>>;
  claim(id: string): Promise<OperationState<ClaimResult>>;
}

/** Ids only count up, so every id to this one has been a game. */
let highestKnownId = 0;

export function gameRunner(gameId: number): Runner {
  return { kind: 'game', name: String(gameId) };
}

export function gameObject({ env }: Broker, gameId: number): Remote<GameApi> {
  return remote(env.GAME, String(gameId));
}

export function openGameSocket({ env }: Broker, gameId: number, upgrade: Request): Promise<Response> {
  return env.GAME.getByName(String(gameId)).fetch(upgrade);
}

/** Has the game's object catch up. It may live in an isolate that has seen less of the chain than this one. */
export function syncGame(broker: Broker, gameId: number, signature?: Signature): Promise<void> {
  return gameObject(broker, gameId).sync(broker.chain.slot, signature);
}

export async function readConfig({ chain, settings }: Broker): Promise<Config> {
  const account = await chain.account(await configAddress(settings.PROGRAM_ID));
  if (account?.owner !== settings.PROGRAM_ID)
    throw new Refusal('misconfigured', 'The program at PROGRAM_ID has no config. Run lastbid setup.');
  return decodeConfig(account.data);
}

/** Refuses an id that no game ever had, so that guessing ids creates no objects. */
export async function requireGame(broker: Broker, gameId: number): Promise<Remote<GameApi>> {
  if (gameId > highestKnownId) {
    const indexed = await broker.db
      .select({ id: max(games.id) })
      .from(games)
      .get();
    highestKnownId = Math.max(highestKnownId, indexed?.id ?? 0);
  }
  if (gameId > highestKnownId)
    highestKnownId = Math.max(highestKnownId, (await readConfig(broker)).gameCount);
  if (gameId > highestKnownId) throw new Refusal('game_not_found');
  return gameObject(broker, gameId);
}

/** A bid from a managed wallet, by its agent or by its autopilot. A credit pays the fee if there is one. */
export async function bidFromWallet(
  broker: Broker,
  id: string,
  gameId: number,
  agent: Agent,
  terms: BidTerms,
): Promise<OperationState<BidResult>> {
  await refuseIfPaused(broker);
  const game = await requireGame(broker, gameId);
  // If D1 is slow the wallet pays, and the credit stays for a later bid.
  const payment = await optional('credit', claimCredit(broker, agent, id));
  return game.bid(id, { ...terms, bidder: agent.address, wallet: walletOf(agent), payment });
}
