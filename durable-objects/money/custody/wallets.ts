/** Managed wallets. The setting picks the back end of a new wallet; each wallet keeps the one it was made with. */
import {
  type Address,
  createKeyPairSignerFromPrivateKeyBytes,
  type TransactionPartialSigner,
} from '@solana/kit';
import { Refusal } from '../../../schema/errors.ts';
import type { Settings } from '../../../schema/settings.ts';
import type { agents } from '../../../schema/tables.ts';
import { createPrivyWallet, privySigner } from './privy.ts';
import { seal, unseal } from './seal.ts';

/** `hasCredit` is false when the agent is known to have no fee paid ahead. */
export type Agent = typeof agents.$inferSelect & { hasCredit?: boolean };

/** All that signing for an agent takes. It travels with a job, so that a job never waits for D1. */
export type Wallet = Pick<Agent, 'id' | 'address' | 'custody' | 'walletId' | 'sealedKey'>;

const MAX_OPEN_KEYS = 2000;
const openKeys = new Map<string, TransactionPartialSigner>();

export function walletOf({ id, address, custody, walletId, sealedKey }: Wallet): Wallet {
  return { id, address, custody, walletId, sealedKey };
}

export async function createWallet(settings: Settings, id: string): Promise<Wallet> {
  if (settings.CUSTODY === 'privy')
    return { id, custody: 'privy', sealedKey: null, ...(await createPrivyWallet(settings, id)) };
  const seed = crypto.getRandomValues(new Uint8Array(32));
  const { address } = await createKeyPairSignerFromPrivateKeyBytes(seed);
  return {
    id,
    address,
    custody: 'embedded',
    walletId: `embedded_${id}`,
    sealedKey: await seal(settings, id, seed),
  };
}

async function openSigner(settings: Settings, wallet: Wallet): Promise<TransactionPartialSigner> {
  if (wallet.sealedKey === null) return privySigner(settings, wallet);
  const name = `${wallet.id}.${wallet.sealedKey}`;
  const signer =
    openKeys.get(name) ??
    (await createKeyPairSignerFromPrivateKeyBytes(await unseal(settings, wallet.id, wallet.sealedKey)));
  if (openKeys.size >= MAX_OPEN_KEYS) openKeys.clear();
  openKeys.set(name, signer);
  return signer;
}

/** Names the wallet that could not sign, so that a shared transaction can go on without it. */
export class SigningRefusal extends Refusal {
  readonly wallet: Address;

  constructor(wallet: Address, cause: unknown) {
    super(
      cause instanceof Refusal ? cause.failure.reason : 'custody',
      cause instanceof Refusal ? cause.message : undefined,
    );
    this.wallet = wallet;
  }
}

export function signerOf(settings: Settings, wallet: Wallet): TransactionPartialSigner {
  return {
    address: wallet.address,
    async signTransactions(transactions) {
      try {
        return await (await openSigner(settings, wallet)).signTransactions(transactions);
      } catch (error) {
        throw new SigningRefusal(wallet.address, error);
      }
    },
  };
}
