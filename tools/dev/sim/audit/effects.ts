/** Joins the journal to the chain: what each call did, and what its client was told that it did. */
import type { Address } from '@solana/kit';
import { FEE_MINT_BPS } from '../fee-mint.ts';
import type { Asset, Call, Copy, Result } from '../journal.ts';
import type { Evidence, GameHistory } from './evidence.ts';

export type BidEvent = Extract<GameHistory['events'][number], { kind: 'bid' }>;
export type LandedBid = { call: Call<'bid'>; game: GameHistory; event: BidEvent; result: Result | undefined };

export const bidsOf = ({ events }: GameHistory): BidEvent[] => events.filter((event) => event.kind === 'bid');

type Payout = Extract<GameHistory['events'][number], { kind: 'share_paid' | 'dividend' }>;

export const payeeOf = (event: Payout): Address => (event.kind === 'dividend' ? event.holder : event.owner);

/** What arrives when `sentRaw` is sent. Token-2022 rounds a transfer fee up. */
export function arrivingRaw({ feeToken }: Evidence, asset: Asset, sentRaw: bigint): bigint {
  return asset === feeToken.mint ? sentRaw - (sentRaw * BigInt(FEE_MINT_BPS) + 9999n) / 10_000n : sentRaw;
}

/** The bids on the chain in an autopilot's name. They carry no tag, and nothing else bids for those wallets. */
export function pilotedBids({ games, pilots }: Evidence): Pick<LandedBid, 'game' | 'event'>[] {
  return games.flatMap((game) =>
    bidsOf(game).flatMap((event) => (pilots.includes(event.bidder) ? [{ game, event }] : [])),
  );
}

export const resultOf = ({ outcome }: Copy): Result | undefined =>
  'result' in outcome ? outcome.result : undefined;

/** What the call's client was told had been done for it. */
export function reported({ copies }: Call): Result | undefined {
  return copies.filter(({ outcome }) => outcome.status === 'done').map(resultOf)[0];
}

/** Every bid on the chain that carries a call's tag, with the reply that named it, if any did. */
export function landedBids({ calls, games }: Evidence): LandedBid[] {
  const byTag = new Map(calls.flatMap((call) => (call.kind === 'bid' ? [[call.tag, call] as const] : [])));
  return games.flatMap((game) =>
    bidsOf(game).flatMap((event) => {
      const { events, referrers } = event.tx;
      const tag =
        referrers[events.filter(({ kind }) => kind === 'bid').findIndex(({ seq }) => seq === event.seq)];
      const call = tag && byTag.get(tag);
      if (!call) return [];
      const result = call.copies
        .map(resultOf)
        .find((told) => told?.gameId === game.gameId && told.n === event.n);
      return [{ call, game, event, result }];
    }),
  );
}
