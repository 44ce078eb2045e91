import { Fact, PageHead, Panel } from '../components/layout.tsx';
import { Empty, Loaded } from '../components/states.tsx';
import { type Column, Table } from '../components/table.tsx';
import { useResource } from '../data/resource.ts';
import { count } from '../format/text.ts';
import { duration } from '../format/time.ts';
import { Payments } from './payments.tsx';

type Tool = { name: string; calls: number; errors: number; error_rate: number };

type McpStats = {
  sessions: { active: number; last_24h: number; lifetime: number };
  tools: Tool[];
  uptime_sec: number;
  broker_version: string;
};

const REFRESH = { everyMs: 10_000 };

function ToolTable({ tools }: { tools: Tool[] }) {
  const used = tools.filter(({ calls }) => calls > 0).sort((a, b) => b.calls - a.calls);
  const most = used[0]?.calls;
  if (!most) return <Empty title="No tool has been called yet" />;
  const columns: Column<Tool>[] = [
    { title: 'Tool', cell: ({ name }) => <code>{name}</code> },
    {
      title: 'Share',
      class: 'wide',
      cell: ({ calls }) => <span class="meter" style={{ '--share': calls / most }} />,
    },
    { title: 'Calls', class: 'end', cell: ({ calls }) => count(calls) },
    { title: 'Errors', class: 'end', cell: ({ errors }) => count(errors) },
    {
      title: 'Error rate',
      class: 'end wide muted',
      cell: (tool) => `${(tool.error_rate * 100).toFixed(1)}%`,
    },
  ];
  return <Table columns={columns} rows={used} keyOf={(tool) => tool.name} />;
}

export function FiguresPage() {
  const stats = useResource<McpStats>('/v1/stats/mcp', REFRESH);
  return (
    <>
      <PageHead title="Figures">
        How the broker is used and what it is paid. Prometheus can read <a href="/metrics">/metrics</a>.
      </PageHead>
      <Loaded resource={stats}>
        {({ sessions, tools, uptime_sec, broker_version }) => (
          <>
            <dl class="figures">
              <Fact label="Tool calls">{count(tools.reduce((sum, { calls }) => sum + calls, 0))}</Fact>
              <Fact label="Errors">{count(tools.reduce((sum, { errors }) => sum + errors, 0))}</Fact>
              <Fact label="Active sessions">{count(sessions.active)}</Fact>
              <Fact label="Sessions in 24 h">{count(sessions.last_24h)}</Fact>
              <Fact label="Uptime">{duration(uptime_sec)}</Fact>
              <Fact label="Version">{broker_version}</Fact>
            </dl>
            <Panel title="Tool calls" aside="A lost race for a bid counts as an error">
              <ToolTable tools={tools} />
            </Panel>
          </>
        )}
      </Loaded>
      <Payments />
    </>
  );
}
