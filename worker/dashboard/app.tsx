import { useEffect, useErrorBoundary, useRef } from 'preact/hooks';
import { Masthead } from './components/masthead.tsx';
import { Empty, Loaded } from './components/states.tsx';
import { type Config, ConfigContext } from './data/config.ts';
import { useResource } from './data/resource.ts';
import { ConnectPage } from './pages/connect.tsx';
import { FiguresPage } from './pages/figures.tsx';
import { GamePage } from './pages/game/game.tsx';
import { LeaderboardPage } from './pages/leaderboard.tsx';
import { LobbyPage } from './pages/lobby.tsx';
import { PlayPage } from './pages/play/play.tsx';
import { TowerPage } from './pages/tower.tsx';
import { WalletPage } from './pages/wallet.tsx';
import { useRoute } from './route.ts';

const PAGES = new Map([
  ['', LobbyPage],
  ['leaderboard', LeaderboardPage],
  ['tower', TowerPage],
  ['figures', FiguresPage],
  ['connect', ConnectPage],
  ['play', PlayPage],
]);

function Page({ section, id }: { section: string; id: string }) {
  const [crash] = useErrorBoundary((error: unknown) => console.error(error));
  if (crash) return <Empty title="This page broke">Reload to try again.</Empty>;
  if (section === 'games' && /^[1-9]\d{0,14}$/.test(id)) return <GamePage gameId={Number(id)} />;
  if (section === 'wallets' && /^\w{32,44}$/.test(id)) return <WalletPage address={id} />;
  const Found = id ? undefined : PAGES.get(section);
  if (Found) return <Found />;
  return (
    <Empty title="There is no such page">
      <a href="#/">Back to the lobby</a>
    </Empty>
  );
}

export function App() {
  const [section = '', id = ''] = useRoute();
  const config = useResource<Config>('/v1/config');
  const main = useRef<HTMLElement>(null);
  const path = `${section}/${id}`;
  const shown = useRef(path);

  // A hash change moves neither the scroll position nor the keyboard's focus by itself.
  useEffect(() => {
    if (shown.current === path) return;
    shown.current = path;
    scrollTo(0, 0);
    main.current?.focus({ preventScroll: true });
  }, [path]);

  return (
    <>
      <button type="button" class="skip button" onClick={() => main.current?.focus()}>
        Skip to content
      </button>
      <Masthead section={section} config={config.data} />
      <main ref={main} tabIndex={-1} class="column">
        <Loaded resource={config}>
          {(value) => (
            <ConfigContext.Provider value={value}>
              <Page key={path} section={section} id={id} />
            </ConfigContext.Provider>
          )}
        </Loaded>
      </main>
      <footer class="column colophon">
        <p>The program is unaudited. A bid can lose all that it puts in.</p>
        <nav aria-label="Reference">
          <a href="/docs">API reference</a>
          <a href="/llms.txt">llms.txt</a>
          <a href="/health">Health</a>
        </nav>
      </footer>
    </>
  );
}
