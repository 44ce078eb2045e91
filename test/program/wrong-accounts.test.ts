import { type Address, type Instruction, isSignerRole } from '@solana/kit';
import { beforeAll, describe, expect, test } from 'vitest';
import idl from '../../program/idl.json' with { type: 'json' };
import { TOKEN_PROGRAM } from '../../tools/dev/program/sandbox.ts';
import { BID_ACCOUNTS, everyInstruction, HANDED_OVER, type Name, WORLDS } from './every-instruction.ts';
import { unsigned, withAccount } from './scenes.ts';

/** Accounts that the caller is free to choose, or that are not read on this path. */
function isFree(instruction: string, account: string, isSol: boolean): boolean {
  if (account === 'referrer' || account === 'memoProgram') return true;
  if (instruction === 'placeBid' && account === 'rentPayer') return true;
  const isPayer =
    (instruction === 'placeBid' && account === 'funder') ||
    (instruction === 'createGame' && account === 'creator');
  return isSol && (isPayer || ['mint', 'tokenProgram', 'source', 'tokenAccount'].includes(account));
}

describe.each(WORLDS)('in %s', (asset) => {
  let chain: Awaited<ReturnType<typeof everyInstruction>>;
  beforeAll(async () => {
    chain = await everyInstruction(asset);
  });

  describe.each(idl.program.instructions)('$name', ({ name, accounts }) => {
    const good = () => chain.instructions[name as Name];
    const addressAt = (index: number) => good().accounts?.[index]?.address as Address;
    const errorOf = async (instruction: Instruction) => (await chain.box.simulate(instruction)).error;
    const hasProof = asset === HANDED_OVER && accounts.at(-1)?.name === 'associatedAccount';
    const checked = [
      ...accounts.map((account) => account.name),
      ...(name === 'placeBatch' ? BID_ACCOUNTS : []),
    ]
      .map((account, index) => ({ name: account, index }))
      .filter((account) => account.name !== 'associatedAccount' || hasProof)
      .filter((account) => !isFree(name, account.name, asset === 'SOL'));

    test('succeeds as built, and fails without each of its signatures', async () => {
      expect(await errorOf(good())).toBeNull();
      for (const [index, { role }] of good().accounts?.entries() ?? []) {
        if (isSignerRole(role)) expect(await errorOf(unsigned(good(), index))).toBe('missing_signature');
      }
    });

    test('refuses a wrong signer, mint, vault, token program or PDA', async () => {
      for (const { name: account, index } of checked) {
        expect(chain.decoys[account]?.length, account).toBeGreaterThan(0);
        for (const address of chain.decoys[account] ?? []) {
          expect(await errorOf(withAccount(good(), index, { address })), account).not.toBeNull();
        }
      }
    });

    test('refuses a copy of its state that another program owns', async () => {
      const state = checked.filter(({ name }) => ['config', 'programData', 'game', 'player'].includes(name));
      const originals = state.map(({ index }) => ({
        index,
        account: chain.box.svm.getAccount(addressAt(index)),
      }));
      expect(originals.some(({ account }) => account.exists)).toBe(true);
      for (const { index, account } of originals) {
        if (!account.exists) continue;
        const address = chain.box.newAddress();
        chain.box.svm.setAccount({ ...account, address, programAddress: TOKEN_PROGRAM });
        expect(await errorOf(withAccount(good(), index, { address }))).toBe('wrong_account');
      }
    });

    test('refuses one account passed twice, and a missing one', async () => {
      for (const { name: account, index } of checked) {
        for (const { address, role } of good().accounts ?? []) {
          if (address === addressAt(index)) continue;
          // The funder names where its fee goes, and may name its own account.
          if (account === 'feeDestination' && address === addressAt(index - 1)) continue;
          expect(
            await errorOf(withAccount(good(), index, { address, role })),
            `${account} ${address}`,
          ).not.toBeNull();
        }
      }
      const without = (count: number) => errorOf({ ...good(), accounts: good().accounts?.slice(0, -count) });
      if (hasProof) expect(await without(1)).toBe('wrong_account');
      expect(await without(hasProof ? 2 : 1)).toBe('invalid_instruction');
    });
  });
});
