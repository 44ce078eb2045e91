/** What an owner can do to its own token account, done through the token programs. */
import { createNoopSigner } from '@solana/kit';
import * as spl from '@solana-program/token-2022';
import type { TestSystem } from './index.ts';

export function oddAccountsOn(system: TestSystem) {
  async function makeRoom(owner, mint, extension) {
    const [token, payer] = await Promise.all([system.tokenAccount(owner, mint), system.wallet()]);
    const accounts = { token, owner: createNoopSigner(owner) };
    const newExtensionTypes = [extension];
    await system.chain.impersonate([
      spl.getReallocateInstruction({
        ...accounts,
        payer: createNoopSigner(payer.address),
        newExtensionTypes,
      }),
    ]);
    return accounts;
  }

  return {
    /** Grows the account for the CPI guard, and leaves that off. */
    reallocate: (owner, mint) => makeRoom(owner, mint, spl.ExtensionType.CpiGuard),

    async requireMemos(owner, mint) {
      const accounts = await makeRoom(owner, mint, spl.ExtensionType.MemoTransfer);
      await system.chain.impersonate([spl.getEnableMemoTransfersInstruction(accounts)]);
    },

    async giveAway(owner, { mint, tokenProgram: programAddress }, newAuthority) {
      const terms = {
        owner: createNoopSigner(owner),
        authorityType: spl.AuthorityType.AccountOwner,
        newAuthority,
      };
      const owned = await system.tokenAccount(owner, mint);
      await system.chain.impersonate([
        spl.getSetAuthorityInstruction({ ...terms, owned }, { programAddress }),
      ]);
    },

    /** What `owner` holds in all the accounts that are really its own. */
    async owned(owner, mint): Promise<bigint> {
      const { value } = await system.chain.rpc
        .getTokenAccountsByOwner(owner, { mint }, { encoding: 'base64', commitment: 'processed' })
        .send();
      return value.reduce(
        (sum, { account }) => sum + Buffer.from(account.data[0], 'base64').readBigUInt64LE(64),
        0n,
      );
    },
  };
}
