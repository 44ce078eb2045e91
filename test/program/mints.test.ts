import * as spl from '@solana-program/token-2022';
import { expect, test } from 'vitest';
import { tokenAccountAddress } from '../../program/client/addresses.ts';
import { Sandbox, TOKEN_2022_PROGRAM } from '../../tools/dev/program/sandbox.ts';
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

test('a mint that is closed and made again with a delegate takes no bid', async () => {
  const box = await Sandbox.start();
  const closable = spl.extension('MintCloseAuthority', { closeAuthority: box.authority.address });
  const token = await box.createMint(TOKEN_2022_PROGRAM, [closable]);
  const game = await box.create(token);
  const close = { account: token.mint, destination: box.dev.address, owner: box.authority };
  await box.run(spl.getCloseAccountInstruction(close));
  await box.initializeMint(token, [permanentDelegate]);
  expect((await box.attempt(box.bid(game, await box.holder(token), 1000n))).error).toBe('unsupported_mint');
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
