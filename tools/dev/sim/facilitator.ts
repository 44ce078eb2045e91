/** An outside x402 facilitator: the stock one over HTTP, whose word is at times false. */
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { generateKeyPairSigner } from '@solana/kit';
import { x402Facilitator } from '@x402/core/facilitator';
import type { VerifyRequest } from '@x402/core/types';
import { toFacilitatorSvmSigner } from '@x402/svm';
import { ExactSvmScheme } from '@x402/svm/exact/facilitator';
import { NETWORKS } from '../../../schema/settings.ts';
import { HOST } from '../../cli/launcher/ports.ts';
import type { Chain } from '../../localnet/controls.ts';
import type { Random } from './random.ts';

export type Facilitator = { url: string; address: string; close(): void };

const LAMPORTS = 100n * 10n ** 9n;
const NO_SIGNATURE = '1'.repeat(64);
const CONDUCT = {
  honest: 16,
  'settles and says nothing': 2,
  'settles and denies it': 1,
  'only claims to': 1,
};

export async function startFacilitator(chain: Chain, random: Random): Promise<Facilitator> {
  const signer = await generateKeyPairSigner();
  await chain.airdrop(signer.address, LAMPORTS);
  const network = NETWORKS.devnet.id;
  const on = (defaultRpcUrl: string) => toFacilitatorSvmSigner(signer, { defaultRpcUrl });
  const sender = on(`${chain.url}/facilitator`);
  // Its sends meet the chain's faults, and it reports success without waiting to see what became of them.
  const scheme = new ExactSvmScheme({
    ...on(chain.directUrl),
    sendTransaction: (wire, to) => sender.sendTransaction(wire, to).catch(() => NO_SIGNATURE),
    confirmTransaction: async () => {},
  });
  const stock = new x402Facilitator().register(network, scheme);

  async function answer(request: IncomingMessage): Promise<object | undefined> {
    if (request.url === '/supported') return stock.getSupported();
    const { paymentPayload, paymentRequirements } = (await json(request)) as VerifyRequest;
    if (request.url === '/verify') return stock.verify(paymentPayload, paymentRequirements);
    const conduct = random.weighted(CONDUCT);
    if (conduct === 'only claims to') return { success: true, transaction: NO_SIGNATURE, network };
    const settled = await stock.settle(paymentPayload, paymentRequirements);
    if (conduct === 'settles and says nothing') return undefined;
    return conduct === 'honest'
      ? settled
      : { success: false, errorReason: 'failed', transaction: '', network };
  }

  const server = createServer({ keepAliveTimeout: 0 }, (request, response) => {
    answer(request).then(
      (body) =>
        response
          .writeHead(body ? 200 : 502, { 'content-type': 'application/json' })
          .end(JSON.stringify(body)),
      // The Worker was killed in mid-request.
      () => response.destroy(),
    );
  });
  await once(server.listen(0, HOST), 'listening');
  return {
    url: `http://${HOST}:${(server.address() as AddressInfo).port}`,
    address: signer.address,
    close: () => server.close().closeAllConnections(),
  };
}
