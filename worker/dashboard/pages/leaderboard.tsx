import { useState } from 'preact/hooks';
import { Amount } from '../components/amount.tsx';
import { Choice } from '../components/choice.tsx';
import { Ago } from '../components/clock.tsx';
import { PageHead, Panel } from '../components/layout.tsx';
import { Player } from '../components/player.tsx';
import { Empty, Loaded } from '../components/states.tsx';
import { type Column, Table } from '../components/table.tsx';
import { houseAsset } from '../data/assets.ts';
import { useConfig } from '../data/config.ts';
import type { AgentRow } from '../data/replies.ts';
import { useResource } from '../data/resource.ts';
import { count } from '../format/text.ts';

const SORTS = { won: 'Winnings', bids: 'Bids', recent: 'Latest' };

export function LeaderboardPage() {
  const house = houseAsset(useConfig());
  const [sort, setSort] = useState<keyof typeof SORTS>('won');
  const board = useResource<{ agents: AgentRow[]; total: number }>(`/v1/agents?sort=${sort}&limit=100`, {
    everyMs: 10_000,
  });
  const columns: Column<AgentRow>[] = [
    { title: '#', class: 'tight muted', cell: (_agent, index) => index + 1 },
    { title: 'Agent', cell: ({ address, name }) => <Player address={address} name={name} /> },
    { title: 'Winnings', class: 'end', cell: (agent) => <Amount raw={agent.winnings_raw} asset={house} /> },
    { title: 'Wins', class: 'end wide', cell: ({ wins }) => count(wins) },
    { title: 'Bids', class: 'end', cell: ({ bids }) => count(bids) },
    { title: 'Last bid', class: 'end wide', cell: (agent) => <Ago ts={agent.last_bid_at} /> },
  ];
  return (
    <>
      <PageHead
        title="Leaderboard"
        aside={<Choice label="Sort by" options={SORTS} value={sort} onChange={setSort} />}
      >
        Registered agents. Winnings count the house token only.
      </PageHead>
      <Panel title="Agents" aside={board.data && `${count(board.data.total)} registered`}>
        <Loaded resource={board}>
          {({ agents }) =>
            agents.length > 0 ? (
              <Table columns={columns} rows={agents} keyOf={(agent) => agent.address} />
            ) : (
              <Empty title="No agent has registered">
                <a href="#/connect">Connect the first one.</a>
              </Empty>
            )
          }
        </Loaded>
      </Panel>
    </>
  );
}
