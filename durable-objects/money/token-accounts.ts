/** The token accounts that payments go to. An x402 payment may not create its recipient's. */
import type { Address } from '@solana/kit';
import { readHolding } from '../../program/chain/tokens.ts';
import { tokenAccountAddress } from '../../program/client/addresses.ts';
import type { Token } from '../../program/client/state.ts';
import { Refusal } from '../../schema/errors.ts';
import { newOperationId } from '../../schema/operation-id.ts';
import type { Broker } from '../core/broker.ts';
import { LOBBY } from '../core/jobs/runners.ts';
import { lobbyObject, type TokenAccounts } from '../lobby/client.ts';

export async function ownersWithoutAccount(
  { chain }: Broker,
  { token, owners }: TokenAccounts,
): Promise<Address[]> {
  const accounts = await chain.accounts(
    await Promise.all(owners.map((owner) => tokenAccountAddress(owner, token))),
  );
  return owners.filter((_owner, index) => !readHolding(accounts[index]));
}

/** Only for the operator's own wallets and mints: the broker pays the rent. */
export async function ensureTokenAccounts(broker: Broker, token: Token, owners: Address[]): Promise<void> {
  if ((await ownersWithoutAccount(broker, { token, owners })).length === 0) return;
  const state = await lobbyObject(broker).createTokenAccounts(newOperationId(LOBBY), { token, owners });
  if (state.status !== 'done')
    throw state.status === 'failed' ? Refusal.of(state.failure) : new Refusal('rpc');
}
