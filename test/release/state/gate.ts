import {
  type Address,
  getAddressEncoder,
  getSignatureFromTransaction,
  getTransactionDecoder,
} from '@solana/kit';
import type { Chain } from '../../../tools/localnet/chain.ts';

const FOR_EVER = new Promise(() => {});

/** A transaction that the Worker has stored and sent, and that the chain has not yet seen. */
export type Held = {
  tx: string;
  /** Lets it run. The Worker hears of that once `meanwhile` is done. */
  pass(meanwhile?: () => Promise<unknown>): Promise<void>;
  /** Lets it run, and the Worker never hears of that. */
  landUnheard(): Promise<void>;
};

/** Stops the next transaction that the Worker sends with `address` in it. */
export function holdNext(chain: Chain, address: Address): Promise<Held> {
  const bytes = Buffer.from(getAddressEncoder().encode(address));
  return new Promise((resolve) => {
    let held: unknown;
    let afterwards: () => unknown;
    chain.hook({
      before(call) {
        if (held || call.method !== 'sendTransaction') return;
        const wire = Buffer.from(call.params[0] as string, 'base64');
        if (!wire.includes(bytes)) return;
        held = call;
        const opened = Promise.withResolvers<void>();
        const run = (then: (done: () => void) => unknown) =>
          new Promise<void>((done) => {
            afterwards = () => then(done);
            opened.resolve();
          });
        resolve({
          tx: getSignatureFromTransaction(getTransactionDecoder().decode(wire)),
          pass: (meanwhile = async () => {}) => run((done) => meanwhile().then(done)),
          landUnheard: () =>
            run((done) => {
              done();
              return FOR_EVER;
            }),
        });
        return opened.promise;
      },
      after: (call) => call === held && afterwards(),
    });
  });
}
