/** Joins the journal to the chain: what each call did, and what its client was told that it did. */
import type { Call, Copy, Result } from '../journal.ts';
import type { Evidence, GameHistory } from './evidence.ts';

export type BidEvent = Extract<GameHistory['events'][number], { kind: 'bid' }>;
export type LandedBid = { call: Call<'bid'>; game: GameHistory; event: BidEvent; result: Result | undefined };

export const bidsOf = ({ events }: GameHistory): BidEvent[] => events.filter((event) => event.kind === 'bid');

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
