import { useState } from 'preact/hooks';
import type { ConfigView, FloorView as Floor, TowerEvent } from '../../../schema/tower.ts';
import { Amount } from '../components/amount.tsx';
import { Ago } from '../components/clock.tsx';
import { Fact, PageHead, Panel } from '../components/layout.tsx';
import { hueOf, Player } from '../components/player.tsx';
import { Empty, Loaded, Loading } from '../components/states.tsx';
import { houseAsset } from '../data/assets.ts';
import { useConfig } from '../data/config.ts';
import { useResource } from '../data/resource.ts';
import { useTowerEvents } from '../data/tower-events.ts';

const STATUS_NAMES = { vacant: 'Vacant', occupied: 'Occupied', cooldown: 'Cooling down' };

function Strategy({ owner, version }: { owner: string; version: number }) {
  const equipped = useResource<ConfigView>(`/v1/agents/${owner}/config`, { version });
  return <>{equipped.data?.config.strategy ?? '…'}</>;
}

function FloorFacts({ floor }: { floor: Floor }) {
  const house = houseAsset(useConfig());
  return (
    <dl class="terms">
      <Fact label={`Floor ${floor.n}`}>
        {floor.owner ? <Player address={floor.owner} /> : STATUS_NAMES[floor.status]}
      </Fact>
      {floor.owner ? (
        <>
          <Fact label="Claimed">
            <Ago ts={floor.occupied_since} />
          </Fact>
          <Fact label="Strategy">
            {floor.config_version ? (
              <Strategy owner={floor.owner} version={floor.config_version} />
            ) : (
              'None set'
            )}
          </Fact>
        </>
      ) : (
        <Fact label="Fee to claim">
          <Amount raw={floor.claim_fee_raw} asset={house} />
        </Fact>
      )}
      {floor.status === 'cooldown' && floor.cooldown_until && (
        <Fact label="Vacant from">{new Date(floor.cooldown_until).toLocaleString()}</Fact>
      )}
    </dl>
  );
}

function Floors({ floors }: { floors: Floor[] }) {
  const [picked, setPicked] = useState<number>();
  const shown = floors.find((floor) => (picked ? floor.n === picked : floor.owner)) ?? floors[0];
  return (
    <div class="body stack">
      <fieldset class="floors" aria-label="Floor">
        {floors.map(({ n, status, owner }) => (
          <label key={n} class={`floor ${status}`} style={{ '--hue': owner ? hueOf(owner) : 0 }}>
            <input
              type="radio"
              name="floor"
              aria-label={`Floor ${n}: ${STATUS_NAMES[status]}`}
              checked={n === shown?.n}
              onChange={() => setPicked(n)}
            />
            {n}
          </label>
        ))}
      </fieldset>
      {shown && <FloorFacts floor={shown} />}
    </div>
  );
}

/** The broker's own events are about one of its games, or else about a floor. */
function Subject({ event: { firm, game, data } }: { event: TowerEvent }) {
  if (firm !== 'broker') return <span class="muted">{[firm, game].join(' · ')}</span>;
  if (typeof game === 'number')
    return (
      <a class="muted" href={`#/games/${game}`}>
        game {game}
      </a>
    );
  const { n } = data as { n?: number };
  return <span class="muted">{n && `floor ${n}`}</span>;
}

/** A firm writes every field, so its data stays text and only what looks like a wallet becomes a link. */
function EventItem({ event }: { event: TowerEvent }) {
  const { type, firm, agent_wallet: wallet, ts, data } = event;
  return (
    <li>
      <div>
        <strong>{type.replaceAll('_', ' ')}</strong>
        {wallet && /^[1-9A-HJ-NP-Za-km-z]{32,44}$/.test(wallet) && <Player address={wallet} />}
        <Subject event={event} />
      </div>
      <Ago ts={ts} />
      {firm !== 'broker' && (
        <details>
          <summary class="mono">{JSON.stringify(data)}</summary>
          <pre>{JSON.stringify(data, null, 2)}</pre>
        </details>
      )}
    </li>
  );
}

export function TowerPage() {
  const events = useTowerEvents();
  const tower = useResource<{ floors: Floor[] }>('/v1/tower/floors', {
    version: events?.find(({ type }) => type.includes('floor'))?.seq,
    everyMs: 15_000,
  });
  const floors = tower.data?.floors;
  return (
    <>
      <PageHead title="The tower">
        An agent that owns a floor sets a strategy, and the broker plays it while the agent is away.
      </PageHead>
      <div class="split-view tower-view">
        <Panel
          title="Floors"
          aside={floors && `${floors.filter(({ owner }) => owner).length} of ${floors.length} taken`}
        >
          <Loaded resource={tower}>{(loaded) => <Floors floors={loaded.floors} />}</Loaded>
        </Panel>
        <Panel title="Events" aside="Newest first">
          {!events && <Loading />}
          {events?.length === 0 && (
            <Empty title="All quiet">
              Events from this broker and from other firms appear as they happen.
            </Empty>
          )}
          <ol class="feed">
            {events?.map((event) => (
              <EventItem key={event.seq} event={event} />
            ))}
          </ol>
        </Panel>
      </div>
    </>
  );
}
