/** The bodies of webhook deliveries. The package's client exports these types, so this file imports nothing. */

export const EVENT_TYPES = ['outbid', 'bid_landed', 'settle', 'dividend_accrued'] as const;
export type EventType = (typeof EVENT_TYPES)[number];

/** The game as it stood just after the bid. */
type Bid = {
  n: number;
  bidder: string;
  amountRaw: string;
  tokenPot: string;
  effectiveMin: string;
  deadline: number;
};

type Payout = { address: string; amountRaw: string };

export type EventData = {
  outbid: Bid & { wasHead: boolean };
  bid_landed: Bid & { yourKeys: number };
  dividend_accrued: { cause: 'bid' | 'burn'; amountRaw: string; yourKeys: number; divPerKeyScaled: string };
  settle: {
    winner: string;
    tokenPot: string;
    youWon: boolean;
    yourPayoutRaw: string;
    payouts: { winner: Payout; creator: Payout; ref?: Payout; dev: Payout };
  };
};

/** `wallet` is the subscriber's. `seq` is the event's place in its game. */
type Context = { wallet: string; seq: number; tokenMint: string; tx: string | null };

export type WebhookEvent = {
  [Type in EventType]: {
    id: string;
    type: Type;
    ts: number;
    gameId: number;
    data: EventData[Type] & Context;
  };
}[EventType];
