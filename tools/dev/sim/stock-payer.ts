import type { TransactionSigner } from '@solana/kit';
import { x402Client } from '@x402/fetch';
import { ExactSvmScheme } from '@x402/svm/exact/client';
import { NETWORKS } from '../../../schema/settings.ts';

/** The unchanged x402 client, told where the chain is and that it may pay in these mints. */
export function stockPayer(signer: TransactionSigner, rpcUrl: string, mints: readonly string[]): x402Client {
  const network = NETWORKS.devnet.id;
  return x402Client.fromConfig({
    schemes: [{ network, client: new ExactSvmScheme(signer, { rpcUrl }) }],
    spendControls: { maxAmountPerPayment: false, allowedAssets: mints.map((asset) => ({ network, asset })) },
  });
}
