import type { GameView, HolderView } from '../../../../schema/shapes.ts';
import { Amount } from '../../components/amount.tsx';
import { Panel } from '../../components/layout.tsx';
import { Player } from '../../components/player.tsx';
import { Empty, Loaded } from '../../components/states.tsx';
import { type Column, Table } from '../../components/table.tsx';
import { useGameAsset } from '../../data/assets.ts';
import type { Resource } from '../../data/resource.ts';
import { count, plural } from '../../format/text.ts';

const SHOWN = 20;

export function Holders({ game, holders }: { game: GameView; holders: Resource<{ holders: HolderView[] }> }) {
  const asset = useGameAsset(game);
  const columns: Column<HolderView>[] = [
    { title: 'Holder', cell: ({ wallet }) => <Player address={wallet} /> },
    { title: 'Keys', class: 'end', cell: ({ keys }) => count(keys) },
    { title: 'Owed', class: 'end', cell: ({ owedRaw }) => <Amount raw={owedRaw} asset={asset} bare /> },
    { title: 'Paid', class: 'end', cell: ({ claimedRaw }) => <Amount raw={claimedRaw} asset={asset} bare /> },
  ];
  return (
    <Panel title="Keys and dividends" aside={plural(game.keys, 'key')}>
      <Loaded resource={holders}>
        {({ holders: rows }) =>
          rows.length > 0 ? (
            <>
              <Table
                columns={columns}
                rows={rows.toSorted((a, b) => b.keys - a.keys).slice(0, SHOWN)}
                keyOf={(holder) => holder.wallet}
              />
              {rows.length > SHOWN && <footer class="muted">and {count(rows.length - SHOWN)} more</footer>}
            </>
          ) : (
            <Empty title="No keys yet">Each bid earns one, and a key earns from every later bid.</Empty>
          )
        }
      </Loaded>
    </Panel>
  );
}
