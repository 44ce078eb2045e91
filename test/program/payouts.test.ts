import { AccountRole, address, createNoopSigner } from '@solana/kit';
import { getCreateAccountInstruction } from '@solana-program/system';
import * as spl from '@solana-program/token-2022';
import { describe, expect, test } from 'vitest';
import { tokenAccountAddress } from '../../program/client/addresses.ts';
import * as ix from '../../program/client/instructions.ts';
import { SYSTEM_PROGRAM, TOKEN_PROGRAM } from '../../tools/dev/program/sandbox.ts';
import { ASSETS, payAll, scene, settle, shareOf, tokenScene, withAccount } from './scenes.ts';

const OWNER = 2;
const TOKEN_ACCOUNT = 3;
const MEMO = 6;

test.each(ASSETS)(
  'in %s a share or a dividend is paid once, and a share only after settlement',
  async (asset) => {
    const { box, game, a, b } = await scene(asset);
    await box.run(box.bid(game, a, 1000n), box.bid(game, b, 2000n));
    const claim = ix.claimDividend({ game, holder: a.address });
    await box.run(claim);
    expect((await box.attempt(claim)).error).toBe('zero_owed');

    const share = { index: 0, role: 'winner', owner: b.address, amountRaw: 0n, paid: false } as const;
    const pay = ix.payShare({ game, share });
    expect((await box.attempt(pay)).error).toBe('not_settled');
    await settle(box, game);
    await box.run(pay);
    expect((await box.attempt(pay)).error).toBe('already_claimed');
    expect(box.vaultBalance(game)).toBe(2800n - 2240n);
  },
);

test('a zero share counts as paid', async () => {
  const { box, game, a } = await scene('Token');
  await box.run(box.bid(game, a, 5n));
  const shares = await settle(box, game);
  expect(shares.map(({ amountRaw, paid }) => [amountRaw, paid])).toEqual([
    [5n, false],
    [0n, true],
    [0n, true],
  ]);
  expect((await box.attempt(ix.payShare({ game, share: shareOf(shares, 'dev') }))).error).toBe(
    'already_claimed',
  );
  await payAll(box, game);
  await box.run(ix.closePlayer({ game, wallet: a.address, rentPayer: a.address }), ix.closeGame({ game }));
});

describe.each(['Token', 'Token-2022'] as const)('in %s', (asset) => {
  async function wonGame() {
    const { box, token, game, a } = await tokenScene(asset);
    const winner = await box.holder(token, 0n);
    await box.run(box.bid(game, a, 1000n, { bidder: winner.address }));
    const shares = await settle(box, game);
    const account = await tokenAccountAddress(winner.address, token);
    const payWinner = await ix.payShare({ game, share: shareOf(shares, 'winner') });
    return {
      box,
      token,
      game,
      a,
      winner,
      shares,
      account,
      payWinner,
      on: { programAddress: token.tokenProgram },
    };
  }

  test.each(['frozen', 'closed'])("a winner's %s account delays only the winner", async (state) => {
    const { box, token, game, winner, shares, account, payWinner, on } = await wonGame();
    const freeze = { account, mint: token.mint, owner: box.authority };
    await box.run(
      state === 'frozen'
        ? spl.getFreezeAccountInstruction(freeze, on)
        : spl.getCloseAccountInstruction({ account, destination: winner.address, owner: winner }, on),
    );
    expect((await box.attempt(payWinner)).error).toBe('cannot_receive');
    for (const share of shares.slice(1)) await box.run(ix.payShare({ game, share }));
    expect(box.vaultBalance(game)).toBe(800n);

    if (state === 'frozen') await box.run(spl.getThawAccountInstruction(freeze, on));
    else await box.openTokenAccount(winner.address, token);
    await box.run(payWinner);
    expect(box.tokens(account)).toBe(800n);
  });

  test('only the owner can send a payout to another account, and only to one of their own', async () => {
    const { box, token, a, winner, payWinner, on } = await wonGame();
    const other = box.newAddress();
    await box.run(
      getCreateAccountInstruction({
        ...on,
        payer: a,
        newAccount: createNoopSigner(other),
        space: 165,
        lamports: 10_000_000n,
      }),
      spl.getInitializeAccount3Instruction({ account: other, mint: token.mint, owner: winner.address }, on),
    );
    const signed = withAccount(payWinner, OWNER, { role: AccountRole.WRITABLE_SIGNER });
    const strangers = await tokenAccountAddress(a.address, token);
    for (const refused of [
      withAccount(payWinner, TOKEN_ACCOUNT, { address: other }),
      withAccount(signed, TOKEN_ACCOUNT, { address: strangers }),
    ]) {
      expect((await box.attempt(refused)).error).toBe('wrong_account');
    }
    await box.run(withAccount(signed, TOKEN_ACCOUNT, { address: other }));
    expect(box.tokens(other)).toBe(800n);
  });
});

test('an associated account that has changed hands is not paid', async () => {
  const { box, token, game, a, b } = await tokenScene('Token');
  await box.run(box.bid(game, a, 1000n));
  const share = shareOf(await settle(box, game), 'winner');
  const owned = await tokenAccountAddress(a.address, token);
  const handOver = {
    owned,
    owner: a,
    authorityType: spl.AuthorityType.AccountOwner,
    newAuthority: b.address,
  };
  await box.run(spl.getSetAuthorityInstruction(handOver, { programAddress: TOKEN_PROGRAM }));
  expect((await box.attempt(ix.payShare({ game, share }))).error).toBe('wrong_account');
});

test('an account that demands memos is paid when the Memo program is passed', async () => {
  const { box, token, game, a } = await tokenScene('Token-2022');
  await box.run(box.bid(game, a, 1000n));
  await box.requireMemos(a, token);
  const pay = await ix.payShare({ game, share: shareOf(await settle(box, game), 'winner') });
  expect((await box.attempt(withAccount(pay, MEMO, { address: box.programId }))).error).toBe(
    'cannot_receive',
  );
  expect((await box.attempt(withAccount(pay, MEMO, { address: TOKEN_PROGRAM }))).error).toBe('wrong_account');
  expect(await payAll(box, game)).toEqual([800n, 50n, 150n]);
});

test('a SOL share too small for an empty wallet waits, and blocks no other', async () => {
  const { box, game, a } = await scene('SOL');
  const referrer = box.newAddress();
  await box.run(box.bid(game, a, 1000n, { referrer }));
  const errors = [];
  for (const share of await settle(box, game))
    errors.push((await box.attempt(ix.payShare({ game, share }))).error);
  expect(errors).toEqual([null, null, 'cannot_receive', null]);

  box.setLamports(referrer, box.svm.minimumBalanceForRentExemption(0n));
  expect(await payAll(box, game)).toEqual([50n]);
  expect(box.vaultBalance(game)).toBe(0n);
});

test('a SOL bid cannot name a bidder or a referrer that could never be paid', async () => {
  const { box, game, a } = await scene('SOL');
  const clock = address('SysvarC1ock11111111111111111111111111111111');
  for (const named of [
    game.address,
    game.vault,
    SYSTEM_PROGRAM,
    TOKEN_PROGRAM,
    spl.TOKEN_2022_PROGRAM_ADDRESS,
    clock,
  ]) {
    expect((await box.attempt(box.bid(game, a, 1000n, { bidder: named }))).error).toBe('wrong_account');
    expect((await box.attempt(box.bid(game, a, 1000n, { referrer: named }))).error).toBe('invalid_referrer');
  }
  expect((await box.attempt(box.bid(game, a, 1000n, { bidder: box.programId }))).error).toBe('wrong_account');
});

test("a SOL share is paid to an owner that is another game's vault, or has become a program", async () => {
  const { box, game, a } = await scene('SOL');
  const other = await box.create(null);
  const referrer = box.newAddress();
  await box.run(box.bid(game, a, 1000n, { bidder: other.vault, referrer }));
  box.svm.addProgramFromFile(referrer, 'tools/dev/program/baseline/baseline.so');
  await settle(box, game);
  expect(await payAll(box, game)).toEqual([800n, 50n, 50n, 100n]);
});

test('in a token game, a winner that is a program called by the same transaction is still paid', async () => {
  const { box, token, game, a } = await tokenScene('Token');
  const owner = spl.ASSOCIATED_TOKEN_PROGRAM_ADDRESS;
  await box.run(box.bid(game, a, 1000n, { bidder: owner }));
  const share = shareOf(await settle(box, game), 'winner');
  const ata = await tokenAccountAddress(owner, token);
  const open = spl.getCreateAssociatedTokenIdempotentInstruction({ ...token, payer: a, ata, owner });
  await box.run(open, ix.payShare({ game, share }));
  expect(box.tokens(ata)).toBe(800n);
});
