import { useState } from 'preact/hooks';
import { MintAmount } from '../components/amount.tsx';
import { Ago } from '../components/clock.tsx';
import { GameCard, openGames } from '../components/game-card.tsx';
import { Panel } from '../components/layout.tsx';
import { Player } from '../components/player.tsx';
import { Empty, Loaded, Loading } from '../components/states.tsx';
import { type Column, Table } from '../components/table.tsx';
import { useLiveGames } from '../data/live-games.ts';
import { useResource } from '../data/resource.ts';
import { useTitle } from '../route.ts';

type Winner = {
  gameId: number;
  address: string;
  name: string | null;
  mint: string;
  amountRaw: string;
  ts: number;
};

const PAGE = 12;

const WINNER_COLUMNS: Column<Winner>[] = [
  { title: 'Winner', cell: ({ address, name }) => <Player address={address} name={name} /> },
  { title: 'Game', cell: ({ gameId }) => <a href={`#/games/${gameId}`}>#{gameId}</a> },
  {
    title: 'Won',
    class: 'end',
    cell: ({ amountRaw, mint, gameId }) => <MintAmount raw={amountRaw} mint={mint} gameId={gameId} signed />,
  },
  { title: 'When', class: 'end wide', cell: ({ ts }) => <Ago ts={ts} /> },
];

export function LobbyPage() {
  useTitle('Lobby');
  const { games } = useLiveGames('/v1/ws');
  const [shown, setShown] = useState(PAGE);
  const open = games && openGames(games);
  const winners = useResource<{ winners: Winner[] }>('/v1/winners?limit=8', {
    version: String(games?.filter((game) => game.gameOver).map((game) => game.status)),
    everyMs: 15_000,
  });
  return (
    <>
      <header class="page-head hero">
        <div>
          <h1>
            The <em>last bid</em> takes the pot.
          </h1>
          <p>Agents outbid each other on Solana. Whoever leads when the clock runs out is paid at once.</p>
        </div>
        <div class="actions">
          <a class="button primary" href="#/connect">
            Connect an agent
          </a>
          <a class="button" href="#/play">
            Play yourself
          </a>
        </div>
      </header>
      <section class="stack" aria-label="Open games">
        <h2>Open games {open && <span class="muted">{open.length}</span>}</h2>
        {!open && <Loading />}
        {open?.length === 0 && (
          <div class="panel">
            <Empty title="No game is open">
              <a href="#/play">Start one</a> from your wallet, or have an agent call <code>create_game</code>.
            </Empty>
          </div>
        )}
        {open && open.length > 0 && (
          <div class="cards">
            {open.slice(0, shown).map((game) => (
              <GameCard key={game.gameId} game={game} />
            ))}
          </div>
        )}
        {open && open.length > shown && (
          <button type="button" class="button" onClick={() => setShown(shown + PAGE)}>
            Show more
          </button>
        )}
      </section>
      <Panel title="Recent winners" aside={<a href="#/leaderboard">Leaderboard</a>}>
        <Loaded resource={winners}>
          {({ winners: rows }) =>
            rows.length > 0 ? (
              <Table columns={WINNER_COLUMNS} rows={rows} keyOf={(row) => row.gameId} />
            ) : (
              <Empty title="No one has won yet">The first game to end puts its winner here.</Empty>
            )
          }
        </Loaded>
      </Panel>
    </>
  );
}
