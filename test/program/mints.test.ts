import * as spl from '@solana-program/token-2022';
import { expect, test } from 'vitest';
import { tokenAccountAddress } from '../../program/client/addresses.ts';
import { cancelGame } from '../../program/client/instructions.ts';
import { Sandbox, TOKEN_2022_PROGRAM, TOKEN_PROGRAM } from '../../tools/dev/program/sandbox.ts';
import { payAll, settle, tokenScene } from './scenes.ts';

const authority = spl.TOKEN_2022_PROGRAM_ADDRESS;
const permanentDelegate = spl.extension('PermanentDelegate', { delegate: authority });

test.each([
  spl.extension('TransferHook', { authority, programId: spl.ASSOCIATED_TOKEN_PROGRAM_ADDRESS }),
  permanentDelegate,
  spl.extension('DefaultAccountState', { state: spl.AccountState.Frozen }),
  spl.extension('NonTransferable', {}),
  spl.extension('PausableConfig', { authority, paused: false }),
])('a mint with $__kind is refused, even behind an allowed extension', async (extension) => {
  const box = await Sandbox.start();
  const token = await box.createMint(TOKEN_2022_PROGRAM, [box.transferFee(1), extension]);
  expect((await box.attempt(box.createInstruction(token))).error).toBe('unsupported_mint');
});

test.each([
  spl.extension('MintCloseAuthority', { closeAuthority: authority }),
  spl.extension('DefaultAccountState', { state: spl.AccountState.Initialized }),
  spl.extension('MetadataPointer', { authority, metadataAddress: authority }),
  spl.extension('GroupPointer', { authority, groupAddress: authority }),
  spl.extension('ConfidentialTransferMint', {
    authority,
    autoApproveNewAccounts: true,
    auditorElgamalPubkey: null,
  }),
])('a mint with $__kind plays to payout', async (extension) => {
  const box = await Sandbox.start();
  const token = await box.createMint(TOKEN_2022_PROGRAM, [extension]);
  const creator = await box.holder(token);
  await box.openTokenAccount(box.dev.address, token);
  const game = await box.create(token, { creator });
  await box.run(box.bid(game, creator, 1000n));
  await settle(box, game);
  expect(await payAll(box, game)).toEqual([800n, 50n, 150n]);
});

test('an extension that the program has never heard of is refused', async () => {
  const { box, token } = await tokenScene('fee');
  box.editAccount(token.mint, (data) => data.set([200], 166));
  expect((await box.attempt(box.createInstruction(token))).error).toBe('unsupported_mint');
});

test('a token account or a wallet is not a mint', async () => {
  const { box, token, a } = await tokenScene('Token-2022');
  for (const mint of [await tokenAccountAddress(a.address, token), a.address]) {
    expect((await box.attempt(box.createInstruction({ ...token, mint }))).error).toBe('unsupported_mint');
  }
});

/** A game without a bid, whose mint has been closed. */
async function orphanedGame() {
  const box = await Sandbox.start();
  const closable = spl.extension('MintCloseAuthority', { closeAuthority: box.authority.address });
  const token = await box.createMint(TOKEN_2022_PROGRAM, [closable]);
  const creator = box.wallet();
  const game = await box.create(token, { creator });
  const close = { account: token.mint, destination: box.dev.address, owner: box.authority };
  await box.run(spl.getCloseAccountInstruction(close));
  return { box, token, game, creator };
}

test.each([
  'a delegate',
  'a transfer fee',
  'a transfer fee of zero',
  'other decimals',
  'another program',
] as const)(
  'a mint that is closed and made again with %s takes no bid, and its game can be cancelled',
  async (change) => {
    const { box, token, game, creator } = await orphanedGame();
    const { extensions = [], ...other } = {
      'a delegate': { extensions: [permanentDelegate] },
      'a transfer fee': { extensions: [box.transferFee(100)] },
      'a transfer fee of zero': { extensions: [box.transferFee(0)] },
      'other decimals': { decimals: 2 },
      'another program': { tokenProgram: TOKEN_PROGRAM },
    }[change];
    const remade = { ...token, ...other };
    await box.initializeMint(remade, extensions);
    const funder = await box.holder(remade);
    expect((await box.attempt(box.bid(game, funder, 1000n))).error).toBe('unsupported_mint');
    await box.run(cancelGame({ game, caller: creator }));
  },
);

test('stray tokens of a mint that was made again with other decimals do not keep its game open', async () => {
  const { box, token, game, creator } = await orphanedGame();
  await box.initializeMint({ ...token, decimals: 2 }, []);
  await box.mintTo(token, game.vault, 5n);
  const account = await box.openTokenAccount(box.dev.address, token);
  await box.run(cancelGame({ game, caller: creator }));
  expect(box.tokens(account)).toBe(5n);
});

test('under a transfer fee, a bid counts for what arrived', async () => {
  const { box, game, a, b } = await tokenScene('fee');
  const { events } = await box.run(box.bid(game, a, 10_000n));
  expect(events).toMatchObject([{ amountRaw: 9900n, potRaw: 9900n }]);
  expect(box.vaultBalance(game)).toBe(9900n);
  expect((await box.attempt(box.bid(game, b, 10_001n))).error).toBe('below_minimum');
  await box.run(box.bid(game, b, 10_002n));
  expect(box.read(game).lastBidRaw).toBe(9901n);
});
