import type { Address } from '@solana/kit';
import type { Account } from './bank.ts';
import { readMint, readTokenAccount, uiTokenAmount } from './token-layout.ts';

type Accounts = readonly (Account | null)[];

function tokenBalances(accounts: Accounts, read: (address: Address) => Account | null) {
  return accounts.flatMap((account, accountIndex) => {
    const token = readTokenAccount(account);
    const mint = token && readMint(read(token.mint));
    if (!account || !token || !mint) return [];
    const amount = uiTokenAmount(token.amount, mint.decimals);
    return {
      accountIndex,
      mint: token.mint,
      owner: token.owner,
      programId: account.owner,
      // A validator writes null for zero here, though not in getTokenAccountBalance.
      uiTokenAmount: { ...amount, uiAmount: amount.uiAmount || null },
    };
  });
}

/** The four balance lists of a transaction's meta. `read` finds the mints. */
export function balancesOf(before: Accounts, after: Accounts, read: (address: Address) => Account | null) {
  return {
    postBalances: after.map((account) => account?.lamports ?? 0n),
    postTokenBalances: tokenBalances(after, read),
    preBalances: before.map((account) => account?.lamports ?? 0n),
    preTokenBalances: tokenBalances(before, read),
  };
}
