import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import type { Address } from '@solana/kit';
import { HOST } from '../../cli/launcher/ports.ts';
import type { Delivery, Journal } from './journal.ts';

export type Receiver = { urlFor(wallet: Address): string; close(): void };

/** The agents' webhook endpoint. An event that it turns away is not noted, and so has to come again. */
export async function startReceiver(journal: Journal, turnsAway: () => boolean): Promise<Receiver> {
  const server = createServer({ keepAliveTimeout: 0 }, (request, response) => {
    json(request).then(
      (event) => {
        if (turnsAway()) return response.writeHead(500).end();
        journal.deliveries.push({ ...(event as Delivery), wallet: request.url?.slice(1) as Address });
        return response.end();
      },
      // The Worker was killed in mid-request.
      () => response.destroy(),
    );
  });
  await once(server.listen(0, HOST), 'listening');
  const { port } = server.address() as AddressInfo;
  return {
    urlFor: (wallet) => `http://${HOST}:${port}/${wallet}`,
    close: () => server.close().closeAllConnections(),
  };
}
