import type { GameView } from '../../../../schema/shapes.ts';
import { ExplorerLink } from '../../components/explorer-link.tsx';
import { Fact, Panel } from '../../components/layout.tsx';
import { SOL } from '../../data/assets.ts';
import { percentOfBps } from '../../format/amounts.ts';
import { duration } from '../../format/time.ts';

export function Rules({ game }: { game: GameView }) {
  const round = duration(game.roundDurationSec);
  return (
    <Panel title="Rules and accounts">
      <dl class="body terms">
        {game.mode === 'keys' ? (
          <>
            <Fact label="Clock">{round} from the first bid</Fact>
            <Fact label="Late bids">
              {game.antiSnipeThresholdSec > 0 && game.antiSnipeExtensionSec > 0
                ? `Add ${duration(game.antiSnipeExtensionSec)} in the last ${duration(game.antiSnipeThresholdSec)}`
                : 'Add no time'}
            </Fact>
            <Fact label="Least raise">
              {game.minIncrementBps > 0 ? percentOfBps(game.minIncrementBps) : 'Any amount'}
            </Fact>
            <Fact label="Dividends">{percentOfBps(game.dividendBps)} of each bid</Fact>
          </>
        ) : (
          <>
            <Fact label="Clock">Each bid resets it to {round}</Fact>
            <Fact label="Least raise">Twice the last bid</Fact>
            <Fact label="Safe bids">All but the last five</Fact>
          </>
        )}
        <Fact label="Game">
          <ExplorerLink kind="address" id={game.address} />
        </Fact>
        <Fact label="Vault">
          <ExplorerLink kind="address" id={game.vault} />
        </Fact>
        {game.tokenMint !== SOL.mint && (
          <Fact label="Mint">
            <ExplorerLink kind="address" id={game.tokenMint} />
          </Fact>
        )}
      </dl>
    </Panel>
  );
}
