import {
  getTransactionDecoder,
  getTransactionEncoder,
  type KeyPairSigner,
  partiallySignTransaction,
} from '@solana/kit';
import type { Page } from 'playwright-core';

export async function sign(signer: KeyPairSigner, wire: Uint8Array): Promise<Uint8Array> {
  const signed = await partiallySignTransaction([signer.keyPair], getTransactionDecoder().decode(wire));
  return Uint8Array.from(getTransactionEncoder().encode(signed));
}

/** Registers a Wallet Standard wallet as an extension would. Its key stays in Node. */
export async function installWallet(page: Page, signer: KeyPairSigner) {
  const wallet = { signed: 0, refuses: false };
  await page.exposeFunction('signInNode', async (bytes: number[]) => {
    if (wallet.refuses) throw new Error('User rejected the request.');
    wallet.signed++;
    return [...(await sign(signer, Uint8Array.from(bytes)))];
  });
  await page.evaluate((address) => {
    const chains = ['solana:localnet'];
    const accounts = [{ address, publicKey: new Uint8Array(32), chains, features: [] }];
    const standard = {
      version: '1.0.0',
      name: 'Test Wallet',
      icon: `data:image/svg+xml;base64,${btoa('<svg xmlns="http://www.w3.org/2000/svg"/>')}`,
      chains,
      accounts,
      features: {
        'standard:connect': { version: '1.0.0', connect: async () => ({ accounts }) },
        'solana:signTransaction': {
          version: '1.0.0',
          supportedTransactionVersions: [0],
          signTransaction: async ({ transaction }) => [
            { signedTransaction: Uint8Array.from(await window.signInNode([...transaction])) },
          ],
        },
      },
    };
    const detail = ({ register }) => register(standard);
    dispatchEvent(new CustomEvent('wallet-standard:register-wallet', { detail }));
  }, signer.address);
  return wallet;
}
