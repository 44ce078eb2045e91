import { setTimeout as sleep } from 'node:timers/promises';
import { type Reason, Refusal } from '../../../schema/errors.ts';
import type { GameView } from '../../../schema/shapes.ts';
import type { Agent } from './agent.ts';

/** An agent bids when it is not the head and the share of the round that is left has fallen to a mark. */
export type Strategy = { role: string; habit: string; marks: number[]; raisePercent: bigint };

export const STRATEGIES: Strategy[] = [
  { role: 'collector', habit: 'buys keys early', marks: [1, 0.85, 0.68], raisePercent: 10n },
  { role: 'defender', habit: 'takes the head back', marks: [0.92, 0.76, 0.55, 0.12], raisePercent: 25n },
  { role: 'sniper', habit: 'waits for the last seconds', marks: [0.25, 0.12], raisePercent: 5n },
];

const THINK_MS = 100;
const LOST_RACE: Reason[] = ['below_minimum', 'expired', 'game_not_found'];

/** Plays until the marks are used up or the game is over. `latest` is the game as last seen. */
export async function follow(strategy: Strategy, agent: Agent, latest: () => GameView): Promise<void> {
  const marks = [...strategy.marks];
  for (let game = latest(); marks[0] && !game.gameOver; game = latest()) {
    const left = game.deadline ? (game.deadline - Date.now() / 1000) / game.roundDurationSec : 1;
    if (game.lastBidder !== agent.address && left <= marks[0]) {
      marks.shift();
      const amountRaw = (BigInt(game.effectiveMin) * (100n + strategy.raisePercent)) / 100n;
      const terms = {
        gameId: game.gameId,
        amountRaw: String(amountRaw),
        maxAmountRaw: String(amountRaw * 2n),
      };
      await agent.call('place_bid', terms).catch((error: unknown) => {
        if (!(error instanceof Refusal && LOST_RACE.includes(error.failure.reason))) throw error;
      });
    }
    await sleep(THINK_MS);
  }
}
