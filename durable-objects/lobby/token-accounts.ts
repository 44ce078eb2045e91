import { createTokenAccount } from '../../program/chain/tokens.ts';
import { draftOf } from '../../program/chain/transactions.ts';
import type { Handler, JobContext } from '../core/jobs/job-object.ts';
import { ownersWithoutAccount } from '../money/token-accounts.ts';
import type { TokenAccounts } from './client.ts';

export function tokenAccountsHandler({ broker, sender }: JobContext): Handler<TokenAccounts> {
  return {
    async run({ id, input }) {
      const owners = await ownersWithoutAccount(broker, input);
      if (owners.length === 0) return;
      const { feePayer } = await broker.keys();
      const parts = await Promise.all(
        owners.map((owner) => createTokenAccount(input.token, owner, feePayer)),
      );
      await sender.land(id, async () => ({ ...draftOf(feePayer, parts), note: null }), {
        harmlessTwice: true,
      });
    },
  };
}
