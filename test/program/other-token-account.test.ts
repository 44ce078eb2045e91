import type { Address, Instruction } from '@solana/kit';
import * as spl from '@solana-program/token-2022';
import { describe, expect, test } from 'vitest';
import { tokenAccountAddress } from '../../program/client/addresses.ts';
import * as ix from '../../program/client/instructions.ts';
import { TOKEN_PROGRAM } from '../../tools/dev/program/sandbox.ts';
import { payAll, settle, shareOf, tokenScene, withAccount } from './scenes.ts';

const on = { programAddress: TOKEN_PROGRAM };
const AMOUNTS = { claimDividend: 200n, payShare: 2240n, closeGame: 5n, cancelGame: 5n };

/** A payout that is due, and a second token account of its payee. */
async function due(name: keyof typeof AMOUNTS) {
  const { box, token, game, creator, a, b, c } = await tokenScene('Token');
  const payee = { claimDividend: a, payShare: b, closeGame: box.dev, cancelGame: box.dev }[name];
  if (name !== 'cancelGame') {
    await box.run(box.bid(game, a, 1000n), box.bid(game, b, 2000n));
    await settle(box, game);
  }
  if (name === 'closeGame') {
    await payAll(box, game);
    await box.run(ix.claimDividend({ game, holder: a.address }));
    for (const { address } of [a, b])
      await box.run(ix.closePlayer({ game, wallet: address, rentPayer: address }));
  }
  await box.mintTo(token, game.vault, 5n);
  const pay = (tokenAccount?: Address): Promise<Instruction> =>
    ({
      claimDividend: () => ix.claimDividend({ game, holder: a.address, tokenAccount }),
      payShare: () => ix.payShare({ game, share: shareOf(box.read(game).shares, 'winner'), tokenAccount }),
      closeGame: () => ix.closeGame({ game, tokenAccount }),
      cancelGame: () => ix.cancelGame({ game, caller: creator, tokenAccount }),
    })[name]();
  return {
    box,
    token,
    payee,
    stranger: c,
    pay,
    associated: await tokenAccountAddress(payee.address, token),
    other: await box.openOtherTokenAccount(payee.address, token),
    errorOf: async (instruction: Instruction | Promise<Instruction>) =>
      (await box.attempt(instruction)).error,
    freeze: (account: Address) =>
      box.run(spl.getFreezeAccountInstruction({ account, mint: token.mint, owner: box.authority }, on)),
  };
}

describe.each(['claimDividend', 'payShare', 'closeGame', 'cancelGame'] as const)('%s', (name) => {
  test('pays another account of a payee who gave its associated account away', async () => {
    const { box, token, payee, stranger, pay, associated, other, errorOf } = await due(name);
    await box.handOver(payee, token, stranger.address);
    const given = box.tokens(associated);
    expect(await errorOf(pay())).toBe('wrong_account');
    await box.run(pay(other));
    expect([box.tokens(other), box.tokens(associated)]).toEqual([AMOUNTS[name], given]);
  });

  test('pays no other account while the associated one is sound, frozen or closed', async () => {
    const { box, pay, associated, other, errorOf, freeze } = await due(name);
    expect((await box.simulate(pay(associated))).error).toBeNull();
    expect(await errorOf(pay(other))).toBe('wrong_account');
    await freeze(associated);
    expect(await errorOf(pay(other))).toBe('wrong_account');
    box.setLamports(associated, 0n);
    expect(await errorOf(pay(other))).toBe('wrong_account');
  });

  test("takes no proof but the payee's own associated account, and not once that is frozen", async () => {
    const { box, token, payee, stranger, pay, associated, other, errorOf, freeze } = await due(name);
    await box.handOver(payee, token, stranger.address);
    const good = await pay(other);
    const last = (good.accounts?.length ?? 0) - 1;
    for (const address of [await tokenAccountAddress(stranger.address, token), other, box.programId])
      expect(await errorOf(withAccount(good, last, { address }))).toBe('wrong_account');
    expect(await errorOf({ ...good, accounts: good.accounts?.slice(0, last) })).toBe('wrong_account');
    await freeze(associated);
    expect(await errorOf(good)).toBe('cannot_receive');
  });

  test('pays only an account of the right mint that nobody but the payee controls', async () => {
    const { box, token, payee, stranger, pay, other, errorOf, freeze } = await due(name);
    await box.handOver(payee, token, stranger.address);
    const open = () => box.openOtherTokenAccount(payee.address, token);
    const letClose = (owned: Address, newAuthority: Address) =>
      spl.getSetAuthorityInstruction(
        { owned, owner: payee, authorityType: spl.AuthorityType.CloseAccount, newAuthority },
        on,
      );
    const [delegated, closable, frozen] = [await open(), await open(), await open()];
    await box.run(
      spl.getApproveInstruction(
        { source: delegated, delegate: stranger.address, owner: payee, amount: 1n },
        on,
      ),
      letClose(closable, stranger.address),
      letClose(other, payee.address),
    );
    const strangers = await tokenAccountAddress(stranger.address, token);
    const otherMint = await box.openOtherTokenAccount(payee.address, await box.createMint(TOKEN_PROGRAM));
    for (const account of [delegated, closable, strangers, otherMint])
      expect(await errorOf(pay(account))).toBe('wrong_account');
    await freeze(frozen);
    expect(await errorOf(pay(frozen))).toBe('cannot_receive');
    await box.run(pay(other));
  });
});
