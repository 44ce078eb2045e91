/** What one event of a game means to one subscriber. */
import type { Address } from '@solana/kit';
import { assetName } from '../../../program/chain/tokens.ts';
import { effectiveMin, totalPerKey } from '../../../program/client/rules.ts';
import type { EventData, EventType, WebhookEvent } from '../../../schema/webhook-events.ts';
import type { GameContext } from '../context.ts';
import { payoutsView, scaled } from '../views.ts';
import type { LoggedBid, LoggedEvent } from './event-log.ts';

export type Subscriber = { agentId: string; wallet: Address; events: string[]; gameId: number | null };

type Notice = { [Type in EventType]: { type: Type; data: EventData[Type] } }[EventType];

function ofDividend(event: Extract<LoggedEvent, { kind: 'bid' | 'burn' }>, yourKeys: number): Notice[] {
  const totalRaw = totalPerKey(event.before.divPerKeyRaw, event);
  const amountRaw = BigInt(yourKeys) * (totalRaw - event.before.divPerKeyRaw);
  if (amountRaw <= 0n) return [];
  const data = {
    cause: event.kind,
    amountRaw: String(amountRaw),
    yourKeys,
    divPerKeyScaled: scaled(totalRaw),
  };
  return [{ type: 'dividend_accrued', data }];
}

function ofBid({ log, store }: GameContext, event: LoggedBid, wallet: Address): Notice[] {
  const { n, bidder, amountRaw, potRaw, deadline, seq } = event;
  const keys = log.keysBefore(wallet, seq);
  if (keys === undefined && bidder !== wallet) return [];
  const bid = {
    n,
    bidder,
    amountRaw: String(amountRaw),
    tokenPot: String(potRaw),
    effectiveMin: String(effectiveMin({ ...store.game, totalBids: n, lastBidRaw: amountRaw })),
    deadline,
  };
  return [
    bidder === wallet
      ? { type: 'bid_landed', data: { ...bid, yourKeys: log.keysBefore(wallet, seq + 1) ?? 0 } }
      : { type: 'outbid', data: { ...bid, wasHead: event.before.head === wallet } },
    ...ofDividend(event, keys ?? 0),
  ];
}

function ofSettlement({ log, store }: GameContext, { wallet, gameId }: Subscriber): Notice[] {
  const { game } = store;
  const shares = game.shares.filter(({ owner }) => owner === wallet);
  if (gameId === null && shares.length === 0 && game.creator !== wallet && !log.holder(wallet)) return [];
  // A doubling game's safe bids are left out, to keep the body small.
  const { winner, creator, ref, dev } = payoutsView(store.record);
  const brief = ({ address, amountRaw }: typeof winner) => ({ address, amountRaw });
  const data = {
    winner: winner.address,
    tokenPot: String(game.potRaw),
    youWon: winner.address === wallet,
    yourPayoutRaw: String(shares.reduce((sum, { amountRaw }) => sum + amountRaw, 0n)),
    payouts: { winner: brief(winner), creator: brief(creator), ref: ref && brief(ref), dev: brief(dev) },
  };
  return [{ type: 'settle', data }];
}

function noticesOf(context: GameContext, event: LoggedEvent, subscriber: Subscriber): Notice[] {
  if (event.kind === 'bid') return ofBid(context, event, subscriber.wallet);
  // A burnt key has no part in what it leaves, so this counts the keys after the event.
  if (event.kind === 'burn')
    return ofDividend(event, context.log.keysBefore(subscriber.wallet, event.seq + 1) ?? 0);
  return event.kind === 'settled' ? ofSettlement(context, subscriber) : [];
}

/** An id depends only on the event and the agent, so it is the same however often it is worked out. */
export function webhookEventsOf(
  context: GameContext,
  event: LoggedEvent,
  subscriber: Subscriber,
): WebhookEvent[] {
  const { gameId, seq, tx } = event;
  const shared = { wallet: subscriber.wallet, seq, tokenMint: assetName(context.store.game.token), tx };
  return noticesOf(context, event, subscriber)
    .filter(({ type }) => subscriber.events.includes(type))
    .map(({ type, data }) => {
      const id = `evt_${subscriber.agentId}_${gameId}_${seq}_${type}`;
      return { id, type, ts: event.ts * 1000, gameId, data: { ...data, ...shared } } as WebhookEvent;
    });
}
