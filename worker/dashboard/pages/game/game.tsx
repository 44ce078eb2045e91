import type { GameDetailView, GameView, HolderView } from '../../../../schema/shapes.ts';
import { WARNINGS } from '../../../../schema/warnings.ts';
import { Amount } from '../../components/amount.tsx';
import { Ago, Countdown, PhaseBadge } from '../../components/clock.tsx';
import { MODE_NAMES } from '../../components/game-card.tsx';
import { Fact, Panel } from '../../components/layout.tsx';
import { Player } from '../../components/player.tsx';
import { Empty, Loaded } from '../../components/states.tsx';
import { ApiError } from '../../data/api.ts';
import { useGameAsset } from '../../data/assets.ts';
import { useLiveGames } from '../../data/live-games.ts';
import { useResource } from '../../data/resource.ts';
import { plural } from '../../format/text.ts';
import { useTitle } from '../../route.ts';
import { BidList, useBids } from './bids.tsx';
import { Chart } from './chart.tsx';
import { Holders } from './holders.tsx';
import { Rules } from './rules.tsx';
import { Split } from './split.tsx';
import { YourMove } from './your-move.tsx';

function Scoreboard({ game }: { game: GameView }) {
  const asset = useGameAsset(game);
  return (
    <dl class="scoreboard">
      <Fact label="Pot">
        <span class="pot">
          <Amount key={game.tokenPot} raw={game.tokenPot} asset={asset} />
        </span>
      </Fact>
      {game.gameOver ? (
        <Fact label="Ended">{game.deadline ? <Ago ts={game.deadline * 1000} /> : 'With no bid'}</Fact>
      ) : (
        <Fact label={game.totalBids > 0 ? 'Time left' : 'Starts at the first bid'}>
          <Countdown game={game} />
        </Fact>
      )}
      <Fact label={game.gameOver ? 'Winner' : 'Head'}>
        {game.lastBidder ? <Player address={game.lastBidder} /> : <span class="muted">No one</span>}
      </Fact>
      {!game.gameOver && (
        <Fact label="Next bid">
          <Amount raw={game.effectiveMin} asset={asset} rounding="up" />
        </Fact>
      )}
    </dl>
  );
}

function LiveGame({ first }: { first: GameView }) {
  const path = `/v1/games/${first.gameId}`;
  const { games, version } = useLiveGames(`${path}/ws`);
  const game = games?.[0] ?? first;
  const asset = useGameAsset(game);
  const bids = useBids(game);
  const holders = useResource<{ holders: HolderView[] }>(`${path}/holders`, { version });
  const detail = useResource<GameDetailView>(path, { version: game.gameOver && version });
  const payouts = detail.data?.payouts;
  return (
    <>
      <header class="page-head">
        <div>
          <h1>
            Game {game.gameId} <PhaseBadge game={game} />
          </h1>
          <p>
            {MODE_NAMES[game.mode]} · {plural(game.totalBids, 'bid')} · created by{' '}
            <Player address={game.creator} />
          </p>
        </div>
      </header>
      {game.warnings.map((warning) => (
        <p class="hint" role="note" key={warning}>
          Warning: {WARNINGS[warning]}
        </p>
      ))}
      <Scoreboard game={game} />
      <div class="split-view">
        <div class="stack">
          <Panel title="Pot and price">
            <Loaded resource={bids}>
              {(rows) =>
                rows.length > 0 ? (
                  <Chart bids={rows} asset={asset} />
                ) : (
                  <Empty title="Nothing to draw yet">The first bid starts the clock.</Empty>
                )
              }
            </Loaded>
          </Panel>
          <BidList game={game} bids={bids} />
        </div>
        <div class="stack">
          <YourMove game={game} holders={holders.data?.holders} payouts={payouts} />
          {game.status !== 'cancelled' && <Split game={game} bids={bids.data ?? []} payouts={payouts} />}
          {game.mode === 'keys' && <Holders game={game} holders={holders} />}
          <Rules game={game} />
        </div>
      </div>
    </>
  );
}

export function GamePage({ gameId }: { gameId: number }) {
  useTitle(`Game ${gameId}`);
  const game = useResource<GameView>(`/v1/games/${gameId}`);
  if (game.error instanceof ApiError && game.error.body.reason === 'game_not_found') {
    return (
      <Empty title={`There is no game ${gameId}`}>
        <a href="#/">See the open games</a>
      </Empty>
    );
  }
  return <Loaded resource={game}>{(first) => <LiveGame first={first} />}</Loaded>;
}
