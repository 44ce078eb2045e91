import { createContext } from 'preact';
import { useContext } from 'preact/hooks';

export type Config = {
  network: string;
  networkName: 'mainnet' | 'devnet' | 'testnet';
  programId: string;
  tokenMint: string;
  tokenDecimals: number;
  devWallet: string;
  fees: Record<string, string>;
  localChainUrl?: string;
};

export const ConfigContext = createContext<Config | undefined>(undefined);

export function useConfig(): Config {
  const config = useContext(ConfigContext);
  if (!config) throw new Error('Pages render only once the config has loaded.');
  return config;
}
