import type { GameView } from '../../../schema/shapes.ts';
import { useGameAsset } from '../data/assets.ts';
import { plural } from '../format/text.ts';
import { Amount } from './amount.tsx';
import { Countdown } from './clock.tsx';
import { Fact } from './layout.tsx';
import { Player } from './player.tsx';

export const MODE_NAMES = { keys: 'Keys', doubling: 'Doubling' };

/** Running games by how soon they end, then those that wait for a bid, newest first. */
export function openGames(games: GameView[]): GameView[] {
  const end = (game: GameView) => game.deadline || Number.MAX_SAFE_INTEGER;
  return games
    .filter(({ status }) => status === 'live' || status === 'warmup')
    .sort((a, b) => end(a) - end(b) || b.gameId - a.gameId);
}

export function GameCard({ game }: { game: GameView }) {
  const asset = useGameAsset(game);
  return (
    <article class="game-card" aria-label={`Game ${game.gameId}`}>
      <header>
        <h3>
          <a href={`#/games/${game.gameId}`}>Game {game.gameId}</a>
        </h3>
        <span class="muted">
          {MODE_NAMES[game.mode]} · {plural(game.totalBids, 'bid')}
        </span>
      </header>
      <div class="stakes">
        <span class="pot">
          <Amount key={game.tokenPot} raw={game.tokenPot} asset={asset} />
        </span>
        <Countdown game={game} />
      </div>
      <dl>
        <Fact label="Head">
          {game.lastBidder ? <Player address={game.lastBidder} /> : <span class="muted">No bid yet</span>}
        </Fact>
        <Fact label="Next bid">
          <Amount raw={game.effectiveMin} asset={asset} rounding="up" />
        </Fact>
      </dl>
    </article>
  );
}
