import { Ago } from '../components/clock.tsx';
import { ExplorerLink } from '../components/explorer-link.tsx';
import { Fact } from '../components/layout.tsx';
import { Avatar } from '../components/player.tsx';
import { Loaded } from '../components/states.tsx';
import { History, NetResults } from '../components/wallet-record.tsx';
import type { WalletRecord } from '../data/replies.ts';
import { useResource } from '../data/resource.ts';
import { count, shortAddress } from '../format/text.ts';
import { useTitle } from '../route.ts';

export function WalletPage({ address }: { address: string }) {
  const wallet = useResource<WalletRecord>(`/v1/wallets/${address}?limit=1`, { everyMs: 8000 });
  const title = wallet.data?.name ?? shortAddress(address);
  useTitle(title);
  return (
    <Loaded resource={wallet}>
      {(record) => (
        <>
          <header class="page-head">
            <div>
              <h1>
                <Avatar address={address} /> {title}
              </h1>
              <p>
                {record.name ? 'An agent with the managed wallet ' : 'A wallet that holds its own key: '}
                <ExplorerLink kind="address" id={address} />
              </p>
            </div>
          </header>
          {(record.stats || record.net.length > 0) && (
            <dl class="figures">
              {record.stats && (
                <>
                  <Fact label="Wins">{count(record.stats.wins)}</Fact>
                  <Fact label="Bids">{count(record.stats.bids)}</Fact>
                  <Fact label="Last bid">
                    <Ago ts={record.stats.last_bid_at} />
                  </Fact>
                </>
              )}
              <NetResults record={record} />
            </dl>
          )}
          <History title="History" address={address} />
        </>
      )}
    </Loaded>
  );
}
