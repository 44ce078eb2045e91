import {
  createKeyPairSignerFromPrivateKeyBytes,
  getTransactionDecoder,
  getTransactionEncoder,
  partiallySignTransaction,
} from '@solana/kit';
import { fromBase64, toBase64 } from '../../../schema/encoding.ts';
import type { Config } from '../data/config.ts';
import type { Signer } from './session.ts';

const STORAGE_KEY = 'lastbid-throwaway-seed';
const LAMPORTS = 10_000_000_000;
const TOKENS = 10_000n;
const CONFIRM_POLLS = 100;

async function call<T>(url: string, method: string, params: unknown[]): Promise<T> {
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }),
  });
  const reply: { result: T; error?: { message: string } } = await response.json();
  if (reply.error) throw new Error(`The local chain refused: ${reply.error.message}`);
  return reply.result;
}

async function lamportsOf(url: string, address: string): Promise<number> {
  return (await call<{ value: number }>(url, 'getBalance', [address, { commitment: 'confirmed' }])).value;
}

/** A wallet for the local chain. Its seed is kept in this browser, so a reload finds the same funds. */
export async function openThrowaway({
  localChainUrl: url,
  tokenMint,
  tokenDecimals,
}: Config): Promise<Signer> {
  if (!url) throw new Error('A throwaway wallet exists only on the local chain.');
  const seed = localStorage.getItem(STORAGE_KEY) ?? toBase64(crypto.getRandomValues(new Uint8Array(32)));
  localStorage.setItem(STORAGE_KEY, seed);
  const { address, keyPair } = await createKeyPairSignerFromPrivateKeyBytes(fromBase64(seed));

  const refill = async (): Promise<void> => {
    const before = await lamportsOf(url, address);
    await call(url, 'localnet_mintTo', [tokenMint, address, String(TOKENS * 10n ** BigInt(tokenDecimals))]);
    await call(url, 'requestAirdrop', [address, LAMPORTS]);
    for (let poll = 0; poll < CONFIRM_POLLS && (await lamportsOf(url, address)) <= before; poll++) {
      await new Promise((resolve) => setTimeout(resolve, 100));
    }
  };

  if ((await lamportsOf(url, address)) === 0) await refill();
  return {
    name: 'Throwaway wallet',
    address,
    refill,
    async sign(wire) {
      const signed = await partiallySignTransaction([keyPair], getTransactionDecoder().decode(wire));
      return Uint8Array.from(getTransactionEncoder().encode(signed));
    },
    disconnect: async () => {},
  };
}
