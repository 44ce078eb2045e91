import type { Config } from '../data/config.ts';
import { link } from '../data/link.ts';
import { useStore } from '../data/store.ts';

const SECTIONS = {
  '': 'Lobby',
  leaderboard: 'Leaders',
  tower: 'Tower',
  figures: 'Figures',
  connect: 'Connect',
  play: 'Play',
};

const LINK_TEXT = { none: '', connecting: 'Connecting', live: 'Live', reconnecting: 'Reconnecting' };

export function Masthead({ section, config }: { section: string; config: Config | undefined }) {
  const state = useStore(link);
  const current = section === 'games' ? '' : section;
  return (
    <header class="masthead">
      <div class="column">
        <a class="brand" href="#/">
          <svg viewBox="0 0 20 18" aria-hidden="true">
            <path d="M0 12h5v6H0zm7.5-5h5v11h-5z" />
            <path class="last" d="M15 0h5v18h-5z" />
          </svg>
          lastbid
        </a>
        <nav aria-label="Pages">
          {Object.entries(SECTIONS).map(([path, name]) => (
            <a key={path} href={`#/${path}`} aria-current={path === current ? 'page' : undefined}>
              {name}
            </a>
          ))}
        </nav>
        <div class="status">
          <span class={`link ${state}`} role="status">
            {LINK_TEXT[state]}
          </span>
          {config && <span class="badge">{config.localChainUrl ? 'local chain' : config.networkName}</span>}
        </div>
      </div>
      {state === 'reconnecting' && (
        <p class="banner">The broker is out of reach, so this page may be behind. Clocks keep running.</p>
      )}
    </header>
  );
}
