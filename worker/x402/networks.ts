import { NETWORKS } from '../../schema/settings.ts';

export type EvmToken = { asset: string; name: string; version: string };

/** USDC and its EIP-712 domain on the EVM networks that need no more than their id in EVM_FEES. */
export const EVM_NETWORKS: Record<string, { v1Name: string; usdc: EvmToken }> = {
  'eip155:8453': {
    v1Name: 'base',
    usdc: { asset: '0x833589fCD6eDb6E08f4c7C32D4f71b54bdA02913', name: 'USD Coin', version: '2' },
  },
  'eip155:84532': {
    v1Name: 'base-sepolia',
    usdc: { asset: '0x036CbD53842c5426634e7929541eC2318f3dCF7e', name: 'USDC', version: '2' },
  },
  'eip155:143': {
    v1Name: 'monad',
    usdc: { asset: '0x754704Bc059F8C67012fEd69BC8A327a5aafb603', name: 'USDC', version: '2' },
  },
  'eip155:137': {
    v1Name: 'polygon',
    usdc: { asset: '0x3c499c542cEF5E3811e1192ce70d8cC03d5c3359', name: 'USD Coin', version: '2' },
  },
};

/** What x402 v1 calls the network with this CAIP-2 id. */
export function v1NameOf(network: string): string | undefined {
  return (Object.values(NETWORKS).find(({ id }) => id === network) ?? EVM_NETWORKS[network])?.v1Name;
}
