import { useState } from 'preact/hooks';
import type { GameView, HolderView, PayoutsView } from '../../../../schema/shapes.ts';
import { Amount } from '../../components/amount.tsx';
import { usePhase } from '../../components/clock.tsx';
import { Panel } from '../../components/layout.tsx';
import { Outcome, useTask } from '../../components/task.tsx';
import { WalletPicker } from '../../components/wallet-picker.tsx';
import { useGameAsset } from '../../data/assets.ts';
import { useConfig } from '../../data/config.ts';
import { useResource } from '../../data/resource.ts';
import { useStore } from '../../data/store.ts';
import { parseAmount, plainAmount } from '../../format/amounts.ts';
import type { Intent } from '../../wallet/intent.ts';
import { type Signer, session } from '../../wallet/session.ts';
import { transact } from '../../wallet/transact.ts';

type Props = { game: GameView; holders?: HolderView[]; payouts?: PayoutsView };

function Moves({ game, holders, payouts, signer }: Props & { signer: Signer }) {
  const config = useConfig();
  const asset = useGameAsset(game);
  const phase = usePhase(game);
  const task = useTask();
  // Until it is edited, the field follows the minimum.
  const [typed, setTyped] = useState<string>();
  const amount = typed ?? plainAmount(BigInt(game.effectiveMin), asset.decimals);
  const balances = useResource<{ lamports: string; tokenRaw: string }>(
    `/v1/wallets/${signer.address}/balances?mint=${game.tokenMint}`,
    { version: `${task.finished} ${game.status}` },
  );
  const owedRaw = BigInt(holders?.find(({ wallet }) => wallet === signer.address)?.owedRaw ?? 0);
  const yours = [payouts?.winner, payouts?.creator, payouts?.ref, ...(payouts?.safeBids ?? [])].filter(
    (payout) => payout?.address === signer.address,
  );
  const unpaid = phase === 'settling' || yours.some((payout) => !payout?.paid);
  const leads = game.lastBidder === signer.address;
  const send = (done: string, intent: () => Intent) =>
    task.run(async (report) => {
      const { tx } = await transact(config, signer, intent(), report);
      setTyped(undefined);
      return { text: done, tx };
    });

  function bid(event: Event): void {
    event.preventDefault();
    send('Your bid landed.', () => ({ action: 'bid', game, amountRaw: parseAmount(amount, asset.decimals) }));
  }

  return (
    <div class="body stack">
      {leads && payouts && (
        <p class="verdict">
          You won <Amount raw={payouts.winner.amountRaw} asset={asset} />.
        </p>
      )}
      {(phase === 'waiting' || phase === 'running') && (
        <form class="bid-form" onSubmit={bid}>
          <label class="field">
            Your bid in {asset.symbol}
            <input
              inputMode="decimal"
              autocomplete="off"
              value={amount}
              onInput={(event) => setTyped(event.currentTarget.value)}
            />
          </label>
          <button type="submit" class="button primary" aria-disabled={task.busy}>
            Place bid
          </button>
        </form>
      )}
      {owedRaw > 0n && (
        <button
          type="button"
          class="button"
          aria-disabled={task.busy}
          onClick={() => send('Your dividend is paid.', () => ({ action: 'dividend', game }))}
        >
          Claim dividend of <Amount raw={owedRaw} asset={asset} />
        </button>
      )}
      {unpaid && (
        <button
          type="button"
          class="button"
          aria-disabled={task.busy}
          onClick={() => send('The claim went through.', () => ({ action: 'claim', game }))}
        >
          Settle and claim now
        </button>
      )}
      <Outcome task={task} />
      {balances.data && (
        <p class="hint">
          {leads && phase === 'running' && 'You are the head. '}
          Your wallet holds <Amount raw={balances.data.tokenRaw} asset={asset} />.
        </p>
      )}
    </div>
  );
}

export function YourMove(props: Props) {
  const signer = useStore(session);
  if (!signer && props.game.gameOver) return null;
  return (
    <Panel title={props.game.gameOver ? 'Your result' : 'Your move'}>
      {signer ? <Moves {...props} signer={signer} /> : <WalletPicker />}
    </Panel>
  );
}
