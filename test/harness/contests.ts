/** Games that are about to end. */
import { bid, gamesOn, newGame } from './games.ts';
import { type Agent, ok, type TestSystem, until } from './index.ts';

export const UP_TO = { maxAmountRaw: '1000000' };

export function contestsOn(system: TestSystem) {
  const games = gamesOn(system);

  return {
    /** A game whose deadline no bid moves, with a first bid of 10. */
    async open(opener: Agent, settings = {}): Promise<number> {
      const gameId = await newGame(opener, { antiSnipeThresholdSec: 0, ...settings });
      await ok(bid(opener, gameId, 10));
      return gameId;
    },

    /** Moves the chain's clock to so many seconds before the deadline, and has the broker see it. */
    async leave(gameId: number, seconds: number): Promise<void> {
      system.chain.warpClock((await games.onChain(gameId)).deadline - seconds - system.chain.now());
      await ok(system.get(`/v1/games/${gameId}`));
    },

    /** Waits until the broker holds so many bids, in all live games. */
    holding: (count: number) =>
      until(async () => (await system.get('/metrics')).text.includes(`\nlastbid_bid_queue_depth ${count}\n`)),
  };
}
