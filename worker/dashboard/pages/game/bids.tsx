import { useEffect, useState } from 'preact/hooks';
import type { BidView, GameView } from '../../../../schema/shapes.ts';
import { Amount } from '../../components/amount.tsx';
import { Ago } from '../../components/clock.tsx';
import { ExplorerLink } from '../../components/explorer-link.tsx';
import { Panel } from '../../components/layout.tsx';
import { Player } from '../../components/player.tsx';
import { Empty, Loaded } from '../../components/states.tsx';
import { type Column, Table } from '../../components/table.tsx';
import { api } from '../../data/api.ts';
import { useGameAsset } from '../../data/assets.ts';
import { type Resource, useResource } from '../../data/resource.ts';

const KEPT = 1000;
const PAGE = 12;
const CATCH_UP_MS = 3000;

/** The game's latest bids, oldest first. */
export function useBids({ gameId, mode, totalBids }: GameView): Resource<BidView[]> {
  const path = `/v1/games/${gameId}/bids`;
  const resource = useResource<BidView[]>(path, {
    version: totalBids,
    async load(previous = []) {
      // A doubling bid changes the royalties of those before it, so none can be kept.
      const known = mode === 'keys' ? previous : [];
      const cursor = Math.max(known.at(-1)?.n ?? 0, totalBids - KEPT);
      const { bids } = await api<{ bids: BidView[] }>(`${path}?limit=${KEPT}&cursor=${cursor}`);
      return [...known, ...bids].slice(-KEPT);
    },
  });
  // The broker's record of bids made straight on the chain can trail the game's count.
  useEffect(() => {
    if ((resource.data?.at(-1)?.n ?? 0) >= totalBids) return;
    const timer = setTimeout(resource.reload, CATCH_UP_MS);
    return () => clearTimeout(timer);
  }, [resource.data, totalBids]);
  return resource;
}

export function BidList({ game, bids }: { game: GameView; bids: Resource<BidView[]> }) {
  const asset = useGameAsset(game);
  const [shown, setShown] = useState(PAGE);
  const standing: Column<BidView> = {
    title: 'Royalty',
    class: 'end',
    cell: (bid) =>
      bid.safe ? (
        <>
          <span class="badge over wide">Safe</span> <Amount raw={bid.royaltyRaw} asset={asset} signed bare />
        </>
      ) : (
        <span class="muted">{bid.n === game.totalBids ? '–' : game.gameOver ? 'Lost' : 'At risk'}</span>
      ),
  };
  const columns: Column<BidView>[] = [
    { title: '#', class: 'tight muted', cell: (bid) => bid.n },
    { title: 'Bidder', cell: (bid) => <Player address={bid.bidder} /> },
    { title: 'Bid', class: 'end', cell: (bid) => <Amount raw={bid.amountRaw} asset={asset} /> },
    ...(game.mode === 'doubling' ? [standing] : []),
    { title: 'When', class: 'end wide', cell: (bid) => <Ago ts={bid.ts} /> },
    { title: 'Transaction', class: 'end wide', cell: (bid) => <ExplorerLink kind="tx" id={bid.tx} /> },
  ];
  return (
    <Panel title="Bids" aside={game.totalBids > KEPT ? `The latest ${KEPT}` : 'Newest first'}>
      <Loaded resource={bids}>
        {(rows) =>
          rows.length > 0 ? (
            <div class="arrivals">
              <Table columns={columns} rows={rows.slice(-shown).reverse()} keyOf={(bid) => bid.n} />
            </div>
          ) : (
            <Empty title="No bids yet">They appear here as they land.</Empty>
          )
        }
      </Loaded>
      {(bids.data?.length ?? 0) > shown && (
        <footer>
          <button type="button" class="button small" onClick={() => setShown(shown * 3)}>
            Show older bids
          </button>
        </footer>
      )}
    </Panel>
  );
}
