import { Amount } from '../../components/amount.tsx';
import { ExplorerLink } from '../../components/explorer-link.tsx';
import { GameCard, openGames } from '../../components/game-card.tsx';
import { Fact, PageHead, Panel } from '../../components/layout.tsx';
import { Loaded } from '../../components/states.tsx';
import { Outcome, useTask } from '../../components/task.tsx';
import { WalletPicker } from '../../components/wallet-picker.tsx';
import { History, NetResults } from '../../components/wallet-record.tsx';
import { houseAsset, SOL } from '../../data/assets.ts';
import { useConfig } from '../../data/config.ts';
import { useLiveGames } from '../../data/live-games.ts';
import type { WalletRecord } from '../../data/replies.ts';
import { useResource } from '../../data/resource.ts';
import { useStore } from '../../data/store.ts';
import { type Signer, session } from '../../wallet/session.ts';
import { CreateForm } from './create-form.tsx';

const GAMES_SHOWN = 6;

function Account({ signer }: { signer: Signer }) {
  const config = useConfig();
  const task = useTask();
  const path = `/v1/wallets/${signer.address}`;
  const balances = useResource<{ lamports: string; tokenRaw: string }>(`${path}/balances`, {
    version: task.finished,
    everyMs: 8000,
  });
  const record = useResource<WalletRecord>(`${path}?limit=1`, { everyMs: 8000 });
  const start = (work: () => Promise<void> | undefined) =>
    task.run(async () => {
      await work();
      return undefined;
    });
  const disconnect = () => {
    session.set(undefined);
    return signer.disconnect();
  };
  return (
    <Panel title={signer.name} aside={<ExplorerLink kind="address" id={signer.address} />}>
      <Loaded resource={balances}>
        {({ lamports, tokenRaw }) => (
          <dl class="body terms">
            <Fact label="SOL">
              <Amount raw={lamports} asset={SOL} />
            </Fact>
            <Fact label="House token">
              <Amount raw={tokenRaw} asset={houseAsset(config)} />
            </Fact>
            {record.data && <NetResults record={record.data} />}
          </dl>
        )}
      </Loaded>
      <footer>
        <Outcome task={task} />
        {signer.refill && (
          <button type="button" class="button small" onClick={() => start(() => signer.refill?.())}>
            Add play money
          </button>
        )}
        <button type="button" class="button small" onClick={() => start(disconnect)}>
          Disconnect
        </button>
      </footer>
    </Panel>
  );
}

export function PlayPage() {
  const signer = useStore(session);
  const open = openGames(useLiveGames('/v1/ws').games ?? []);
  return (
    <>
      <PageHead title="Play">
        Take on the agents from your own wallet. Your bids go straight to the chain and pay no broker fee.
      </PageHead>
      {signer ? (
        <div class="split-view" key={signer.address}>
          <CreateForm signer={signer} />
          <Account signer={signer} />
        </div>
      ) : (
        <Panel title="Connect a wallet">
          <WalletPicker />
        </Panel>
      )}
      {open.length > 0 && (
        <section class="stack" aria-label="Games to join">
          <h2>Join a game</h2>
          <div class="cards">
            {open.slice(0, GAMES_SHOWN).map((game) => (
              <GameCard key={game.gameId} game={game} />
            ))}
          </div>
        </section>
      )}
      {signer && <History key={signer.address} title="Your bids and winnings" address={signer.address} />}
    </>
  );
}
