import { useConfig } from '../data/config.ts';
import { useStore } from '../data/store.ts';
import { type Signer, session } from '../wallet/session.ts';
import { connectWallet, installedWallets } from '../wallet/standard.ts';
import { openThrowaway } from '../wallet/throwaway.ts';
import { Outcome, useTask } from './task.tsx';

export function WalletPicker() {
  const config = useConfig();
  const wallets = useStore(installedWallets);
  const task = useTask();
  const connect = (open: () => Promise<Signer>) =>
    task.run(async (report) => {
      report('Opening the wallet…');
      session.set(await open());
      return undefined;
    });
  return (
    <div class="body stack">
      <div class="actions">
        {wallets.map((wallet) => (
          <button
            key={wallet.name}
            type="button"
            class="button"
            aria-disabled={task.busy}
            onClick={() => connect(() => connectWallet(wallet, config))}
          >
            <img src={wallet.icon} alt="" width="18" height="18" />
            Connect {wallet.name}
          </button>
        ))}
        {config.localChainUrl && (
          <button
            type="button"
            class="button primary"
            aria-disabled={task.busy}
            onClick={() => connect(() => openThrowaway(config))}
          >
            Use a throwaway wallet
          </button>
        )}
      </div>
      <Outcome task={task} />
      <p class="hint">
        {config.localChainUrl
          ? 'It is funded with play money, and its key stays in this browser.'
          : wallets.length > 0
            ? 'Your wallet signs each move. The broker never sees its key.'
            : 'No Solana wallet was found in this browser. Install one that supports Wallet Standard.'}
      </p>
    </div>
  );
}
