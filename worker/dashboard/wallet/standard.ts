import type { SolanaSignTransactionFeature } from '@solana/wallet-standard-features';
import { getWallets } from '@wallet-standard/app';
import type { Wallet, WalletAccount, WalletWithFeatures } from '@wallet-standard/base';
import type {
  StandardConnectFeature,
  StandardDisconnectFeature,
  StandardEventsFeature,
} from '@wallet-standard/features';
import type { Config } from '../data/config.ts';
import { createStore } from '../data/store.ts';
import { type Signer, session } from './session.ts';

type SolanaWallet = WalletWithFeatures<
  StandardConnectFeature &
    SolanaSignTransactionFeature &
    Partial<StandardDisconnectFeature & StandardEventsFeature>
>;

const canPlay = (wallet: Wallet): wallet is SolanaWallet =>
  'standard:connect' in wallet.features && 'solana:signTransaction' in wallet.features;

const solanaAccount = (accounts: readonly WalletAccount[]) =>
  accounts.find(({ chains }) => chains.some((chain) => chain.startsWith('solana:')));

const registry = getWallets();
export const installedWallets = createStore(registry.get().filter(canPlay));
for (const event of ['register', 'unregister'] as const) {
  registry.on(event, () => installedWallets.set(registry.get().filter(canPlay)));
}

export async function connectWallet({ name, features }: SolanaWallet, config: Config): Promise<Signer> {
  const chain = `solana:${config.localChainUrl ? 'localnet' : config.networkName}` as const;
  const first = solanaAccount((await features['standard:connect'].connect()).accounts);
  if (!first) throw new Error(`${name} shared no Solana account.`);

  const signerFor = (account: WalletAccount): Signer => ({
    name,
    address: account.address,
    async sign(transaction) {
      const [output] = await features['solana:signTransaction'].signTransaction({
        account,
        transaction,
        ...(account.chains.includes(chain) && { chain }),
      });
      if (!output) throw new Error(`${name} did not sign.`);
      return Uint8Array.from(output.signedTransaction);
    },
    async disconnect() {
      stopListening?.();
      await features['standard:disconnect']?.disconnect();
    },
  });

  const stopListening = features['standard:events']?.on('change', ({ accounts }) => {
    if (!accounts) return;
    const account = solanaAccount(accounts);
    if (!account) stopListening?.();
    session.set(account && signerFor(account));
  });
  return signerFor(first);
}
