/** How the rest of the broker reaches a game. */
import type { Signature } from '@solana/kit';
import { max } from 'drizzle-orm';
import { type Config, decodeConfig } from '../../program/client/accounts.ts';
import { configAddress } from '../../program/client/addresses.ts';
import { Refusal } from '../../schema/errors.ts';
import type { OperationState, Runner } from '../../schema/operation-id.ts';
import type { BidResult } from '../../schema/shapes.ts';
import { games } from '../../schema/tables.ts';
import type { Broker } from '../core/broker.ts';
import { refuseIfPaused } from '../core/pause.ts';
import { type Remote, remote } from '../core/remote.ts';
import { type Agent, walletOf } from '../money/custody/wallets.ts';
import { claimCredit } from '../money/payments/claims.ts';
import type { BidTerms } from './bids/order.ts';
import type { GameObject } from './game-object.ts';

/** Ids only count up, so every id to this one has been a game. */
let highestKnownId = 0;

export function gameRunner(gameId: number): Runner {
  return { kind: 'game', name: String(gameId) };
}

export function gameObject({ env }: Broker, gameId: number): Remote<GameObject> {
  return remote(env.GAME, String(gameId));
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
export async function requireGame(broker: Broker, gameId: number): Promise<Remote<GameObject>> {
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
  const payment = await claimCredit(broker, agent, id);
  return game.bid(id, { ...terms, bidder: agent.address, wallet: walletOf(agent), payment });
}
