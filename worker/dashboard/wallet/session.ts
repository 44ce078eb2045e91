import { createStore } from '../data/store.ts';

export type Signer = {
  name: string;
  address: string;
  /** From an unsigned wire transaction to the signed one. */
  sign(transaction: Uint8Array): Promise<Uint8Array>;
  disconnect(): Promise<void>;
  /** Only a wallet on the local chain can be refilled. */
  refill?(): Promise<void>;
};

/** The connected wallet. */
export const session = createStore<Signer | undefined>(undefined);
