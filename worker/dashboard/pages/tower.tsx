import { useState } from 'preact/hooks';
import { Amount } from '../components/amount.tsx';
import { Ago } from '../components/clock.tsx';
import { Fact, PageHead, Panel } from '../components/layout.tsx';
import { hueOf, Player } from '../components/player.tsx';
import { Empty, Loaded, Loading } from '../components/states.tsx';
import { houseAsset } from '../data/assets.ts';
import { useConfig } from '../data/config.ts';
import { useResource } from '../data/resource.ts';
import { type TowerEvent, useTowerEvents } from '../data/tower-events.ts';

type Floor = {
  n: number;
  status: 'vacant' | 'occupied' | 'cooldown';
  owner: string | null;
  claim_fee_raw: string;
  occupied_since: number | null;
  cooldown_until: number | null;
  config_version: number | null;
};

const STATUS_NAMES = { vacant: 'Vacant', occupied: 'Occupied', cooldown: 'Cooling down' };

function Strategy({ owner, version }: { owner: string; version: number }) {
  const equipped = useResource<{ config: { strategy: string } }>(`/v1/agents/${owner}/config`, { version });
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

/** A firm writes every field, so only a wallet's shape or the broker's own game id becomes a link. */
function EventItem({ event: { type, firm, game, agent_wallet: wallet, ts, data } }: { event: TowerEvent }) {
  return (
    <li>
      <div>
        <strong>{type}</strong>
        {wallet && /^\w{32,44}$/.test(wallet) && <Player address={wallet} />}
        <span class="muted">
          {firm === 'broker' && /^\d+$/.test(String(game)) ? (
            <a href={`#/games/${game}`}>game {game}</a>
          ) : (
            [firm, game].filter(Boolean).join(' · ')
          )}
        </span>
      </div>
      <Ago ts={ts} />
      <details>
        <summary class="mono">{JSON.stringify(data)}</summary>
        <pre>{JSON.stringify(data, null, 2)}</pre>
      </details>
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
