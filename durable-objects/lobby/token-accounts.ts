/** The token accounts that payments go to. An x402 payment may not create its recipient's. */
import type { Address } from '@solana/kit';
import { createTokenAccount, readHolding } from '../../program/chain/tokens.ts';
import { draftOf } from '../../program/chain/transactions.ts';
import type { Token } from '../../program/client/accounts.ts';
import { tokenAccountAddress } from '../../program/client/addresses.ts';
import { Refusal } from '../../schema/errors.ts';
import { newOperationId } from '../../schema/operation-id.ts';
import type { Broker } from '../core/broker.ts';
import type { Handler, JobContext } from '../core/jobs/job-object.ts';
import { LOBBY } from '../core/jobs/runners.ts';
import { lobbyObject } from './client.ts';

export type TokenAccounts = { token: Token; owners: Address[] };

async function lacking({ chain }: Broker, { token, owners }: TokenAccounts): Promise<Address[]> {
  const accounts = await chain.accounts(
    await Promise.all(owners.map((owner) => tokenAccountAddress(owner, token))),
  );
  return owners.filter((_owner, index) => !readHolding(accounts[index]));
}

/** Only for the operator's own wallets and mints: the broker pays the rent. */
export async function ensureTokenAccounts(broker: Broker, token: Token, owners: Address[]): Promise<void> {
  if ((await lacking(broker, { token, owners })).length === 0) return;
  const state = await lobbyObject(broker).createTokenAccounts(newOperationId(LOBBY), { token, owners });
  if (state.status !== 'done')
    throw state.status === 'failed' ? Refusal.of(state.failure) : new Refusal('rpc');
}

export function tokenAccountsHandler({ broker, sender }: JobContext): Handler<TokenAccounts> {
  return {
    async run({ id, input }) {
      const owners = await lacking(broker, input);
      if (owners.length === 0) return;
      const { feePayer } = await broker.keys();
      const parts = await Promise.all(
        owners.map((owner) => createTokenAccount(input.token, owner, feePayer)),
      );
      await sender.land(id, async () => ({ ...draftOf(feePayer, parts), note: null }));
    },
  };
}
