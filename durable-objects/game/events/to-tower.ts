/** The broker's own games, published to the tower as the firm `broker`. */
import { assetName, beforeTransferFee } from '../../../program/chain/tokens.ts';
import { effectiveMin } from '../../../program/client/rules.ts';
import { BROKER_FIRM } from '../../../schema/tower.ts';
import type { NewEvent, OpenGame } from '../../tower/client.ts';
import { towerObject } from '../../tower/client.ts';
import type { GameContext } from '../context.ts';
import type { LoggedEvent } from './event-log.ts';

function walletIn(event: LoggedEvent): string | null {
  switch (event.kind) {
    case 'created':
      return event.creator;
    case 'bid':
      return event.bidder;
    case 'burn':
    case 'dividend':
      return event.holder;
    case 'settled':
      return event.before.head;
    case 'share_paid':
      return event.owner;
    case 'player_closed':
      return event.wallet;
    case 'closed':
      return null;
  }
}

function towerEventOf(event: LoggedEvent): NewEvent {
  const { kind, gameId, seq, ts, before: _private, slot: _slot, ...facts } = event;
  const plain = Object.entries(facts).map(([key, value]) => [
    key,
    typeof value === 'bigint' ? String(value) : value,
  ]);
  return {
    id: `game:${gameId}:${seq}`,
    type: kind,
    firm: BROKER_FIRM,
    game: gameId,
    agent_wallet: walletIn(event),
    data: { gameSeq: seq, chainTs: ts * 1000, ...Object.fromEntries(plain) },
  };
}

function openGameOf({ follower, store }: GameContext): OpenGame | null {
  if (store.isOver) return null;
  const { game, transferFee } = store.record;
  const { gameId, seq, mode, lastBidder, totalBids, roundDurationSec } = game;
  return {
    gameId,
    seq,
    mode,
    lastBidder,
    totalBids,
    roundDurationSec,
    asset: assetName(game.token),
    feeWillRise: store.record.mintPowers?.feeWillRise,
    leastRaw: beforeTransferFee(effectiveMin(game), transferFee),
    deadlineAt: game.deadline === 0 ? null : follower.deadlineAt,
  };
}

export async function publishToTower(context: GameContext, events: readonly LoggedEvent[]): Promise<void> {
  // Autopilot's time left goes by the chain's clock, which an object that has just woken has yet to read.
  if (context.follower.clock === 0 && !context.store.isOver) await context.follower.glance();
  return towerObject(context.broker).publish(
    context.store.game.gameId,
    openGameOf(context),
    events.map(towerEventOf),
  );
}
