import { NETWORKS } from '../../../schema/settings.ts';
import type { SolanaRpc } from './send.ts';

export type Network = keyof typeof NETWORKS;
export const NETWORK_NAMES = Object.keys(NETWORKS) as Network[];

/** A private validator may stand in for devnet or testnet, never for mainnet. */
export async function checkNetwork(rpc: SolanaRpc, expected: Network): Promise<void> {
  const id = `solana:${(await rpc.getGenesisHash().send()).slice(0, 32)}`;
  const actual = NETWORK_NAMES.find((name) => NETWORKS[name].id === id);
  if (actual === expected || (actual === undefined && expected !== 'mainnet')) return;
  throw new Error(`The RPC is on ${actual ?? 'a private network'}, not on ${expected}.`);
}
