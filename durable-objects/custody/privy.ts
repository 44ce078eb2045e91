import type { Address, TransactionPartialSigner } from '@solana/kit';
import { Refusal } from '../../schema/errors.ts';
import type { Settings } from '../../schema/settings.ts';

export async function createPrivyWallet(
  _settings: Settings,
  _agentId: string,
): Promise<{ address: Address; walletId: string }> {
  throw new Refusal('misconfigured', 'Privy custody is not built yet.');
}

export function privySigner(
  _settings: Settings,
  _wallet: { address: Address; walletId: string },
): TransactionPartialSigner {
  throw new Refusal('misconfigured', 'Privy custody is not built yet.');
}
