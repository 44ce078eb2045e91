import { useState } from 'preact/hooks';
import type { Entry, WalletRecord } from '../data/replies.ts';
import { useResource } from '../data/resource.ts';
import { MintAmount } from './amount.tsx';
import { Ago } from './clock.tsx';
import { ExplorerLink } from './explorer-link.tsx';
import { Fact, Panel } from './layout.tsx';
import { Empty, Loaded } from './states.tsx';
import { type Column, Table } from './table.tsx';

const PAGE = 20;
const OUTGOING: Entry['kind'][] = ['bid', 'fee', 'withdrawal'];
const NAMES: Record<string, string> = {
  bid: 'Bid',
  fee: 'Broker fee',
  payout: 'Payout',
  dividend: 'Dividend',
  drip: 'Faucet drip',
  withdrawal: 'Withdrawal',
  winner: 'Won',
  creator: "Creator's share",
  referrer: "Referrer's share",
  dev: 'Dev share',
  safe_bid: 'Safe bid repaid',
};

const COLUMNS: Column<Entry>[] = [
  { title: 'What', cell: ({ kind, role }) => NAMES[role ?? kind] ?? NAMES[kind] },
  {
    title: 'Game',
    cell: ({ gameId }) =>
      gameId ? <a href={`#/games/${gameId}`}>#{gameId}</a> : <span class="muted">–</span>,
  },
  {
    title: 'Amount',
    class: 'end',
    cell: ({ kind, amountRaw, mint, gameId }) => (
      <MintAmount
        raw={BigInt(amountRaw) * (OUTGOING.includes(kind) ? -1n : 1n)}
        {...{ mint, gameId }}
        signed
      />
    ),
  },
  { title: 'When', class: 'end wide', cell: ({ ts }) => <Ago ts={ts} /> },
  { title: 'Transaction', class: 'end wide', cell: ({ tx }) => <ExplorerLink kind="tx" id={tx} /> },
];

export function NetResults({ record }: { record: WalletRecord }) {
  return (
    <>
      {record.net.map(({ mint, netRaw }) => (
        <Fact key={mint} label="Net result">
          <MintAmount raw={netRaw} mint={mint} signed />
        </Fact>
      ))}
    </>
  );
}

/** What a wallet paid and was paid, newest first, a page at a time. */
export function History({ title, address, version }: { title: string; address: string; version?: unknown }) {
  const [cursors, setCursors] = useState<string[]>([]);
  const cursor = cursors.length > 0 ? `&cursor=${cursors.at(-1)}` : '';
  const page = useResource<WalletRecord>(`/v1/wallets/${address}?limit=${PAGE}${cursor}`, {
    version,
    everyMs: 4000,
  });
  const next = page.data?.next_cursor;
  return (
    <Panel title={title}>
      <Loaded resource={page}>
        {({ entries }) =>
          entries.length > 0 ? (
            <Table columns={COLUMNS} rows={entries} keyOf={(_entry, index) => index} />
          ) : (
            <Empty title="Nothing yet">Bids, dividends and payouts are listed here.</Empty>
          )
        }
      </Loaded>
      {(next || cursor) && (
        <footer>
          <button
            type="button"
            class="button small"
            disabled={!cursor}
            onClick={() => setCursors(cursors.slice(0, -1))}
          >
            Newer
          </button>
          <button
            type="button"
            class="button small"
            disabled={!next}
            onClick={() => next && setCursors([...cursors, next])}
          >
            Older
          </button>
        </footer>
      )}
    </Panel>
  );
}
