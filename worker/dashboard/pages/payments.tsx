import { useState } from 'preact/hooks';
import { MintAmount } from '../components/amount.tsx';
import { Choice } from '../components/choice.tsx';
import { Ago } from '../components/clock.tsx';
import { ExplorerLink } from '../components/explorer-link.tsx';
import { Panel } from '../components/layout.tsx';
import { Player } from '../components/player.tsx';
import { Empty, Loaded } from '../components/states.tsx';
import { type Column, Table } from '../components/table.tsx';
import { useResource } from '../data/resource.ts';
import { count, shortAddress } from '../format/text.ts';

const PERIODS = { last_24h: '24 hours', last_7d: '7 days', all_time: 'All time' };
const PURPOSES = { fee: 'Bid fee', bid: 'Bid and fee', floor: 'Floor' };
const LATEST_SHOWN = 10;

type Totals = { count: number; unique_payers: number; volumeRaw: string; revenueRaw: string };
type AssetTotals = { network: string; asset: string } & Record<keyof typeof PERIODS, Totals>;

type Payment = {
  ts: number;
  payer: string;
  network: string;
  asset: string;
  amountRaw: string;
  purpose: keyof typeof PURPOSES;
  state: string;
  tx: string | null;
};

/** A fee may also be paid on an EVM chain, whose payers and transactions have no page here. */
const onSolana = ({ network }: Payment): boolean => network.startsWith('solana');
const unlinked = (id: string | null) => (
  <span class="mono muted" title={id ?? undefined}>
    {shortAddress(id ?? '–')}
  </span>
);

const LATEST_COLUMNS: Column<Payment>[] = [
  { title: 'Payer', cell: (row) => (onSolana(row) ? <Player address={row.payer} /> : unlinked(row.payer)) },
  {
    title: 'For',
    class: 'wide',
    cell: ({ purpose, state }) => (
      <>
        {PURPOSES[purpose]} {state !== 'used' && <span class="badge">{state}</span>}
      </>
    ),
  },
  { title: 'Amount', class: 'end', cell: (row) => <MintAmount raw={row.amountRaw} mint={row.asset} /> },
  { title: 'When', class: 'end wide', cell: ({ ts }) => <Ago ts={ts} /> },
  {
    title: 'Transaction',
    class: 'end wide',
    cell: (row) => (onSolana(row) ? <ExplorerLink kind="tx" id={row.tx} /> : unlinked(row.tx)),
  },
];

export function Payments() {
  const [period, setPeriod] = useState<keyof typeof PERIODS>('last_24h');
  const figures = useResource<{ assets: AssetTotals[]; latest: Payment[] }>('/v1/stats/payments', {
    everyMs: 10_000,
  });
  const latest = figures.data?.latest.slice(0, LATEST_SHOWN) ?? [];
  const columns: Column<AssetTotals>[] = [
    { title: 'Volume', cell: (row) => <MintAmount raw={row[period].volumeRaw} mint={row.asset} /> },
    {
      title: 'Fees in it',
      class: 'wide',
      cell: (row) => <MintAmount raw={row[period].revenueRaw} mint={row.asset} />,
    },
    { title: 'Payments', class: 'end', cell: (row) => count(row[period].count) },
    { title: 'Payers', class: 'end', cell: (row) => count(row[period].unique_payers) },
  ];
  return (
    <>
      <Panel
        title="Payments"
        aside={<Choice label="Period" options={PERIODS} value={period} onChange={setPeriod} />}
      >
        <Loaded resource={figures}>
          {({ assets }) =>
            assets.length > 0 ? (
              <Table columns={columns} rows={assets} keyOf={(row) => row.network + row.asset} />
            ) : (
              <Empty title="No payments yet">Each bid through the broker pays a small fee.</Empty>
            )
          }
        </Loaded>
      </Panel>
      {latest.length > 0 && (
        <Panel title="Latest payments">
          <Table columns={LATEST_COLUMNS} rows={latest} keyOf={(_row, index) => index} />
        </Panel>
      )}
    </>
  );
}
