// One chain on which each instruction would succeed, with a decoy for each account.
import type { Address, Instruction, TransactionSigner } from '@solana/kit';
import {
  gameAddress,
  playerAddress,
  programDataAddress,
  tokenAccountAddress,
  vaultAddress,
} from '../../program/client/addresses.ts';
import * as ix from '../../program/client/instructions.ts';
import type { Game } from '../../program/client/state.ts';
import { batchBid, TOKEN_2022_PROGRAM, TOKEN_PROGRAM } from '../../tools/dev/program/sandbox.ts';
import { ASSETS, batchScene, payAll, settle, shareOf } from './scenes.ts';

export type Name = keyof typeof ix.COMPUTE_UNITS | 'placeBatch';

/** The accounts that follow `placeBatch`'s own for each bid, which the IDL cannot list. */
export const BID_ACCOUNTS = [
  'funder',
  'bidder',
  'player',
  'referrer',
  'source',
  'feeSource',
  'feeDestination',
  'feeMint',
  'feeTokenProgram',
];

/** In `HANDED_OVER`, a Token game's payees have given their associated accounts away, and are paid in others. */
export const HANDED_OVER = 'Token, handed over';
export const WORLDS = [...ASSETS, HANDED_OVER] as const;

export async function everyInstruction(world: (typeof WORLDS)[number]) {
  const asset = world === HANDED_OVER ? 'Token' : world;
  const { box, token, game: unplayed, creator, a, b, c, fenceKey, fee } = await batchScene(asset);
  const { programId, authority, dev } = box;
  const addStray = async ({ vault }: Game) =>
    token ? box.mintTo(token, vault, 5n) : box.setLamports(vault, box.lamports(vault) + 5n);
  async function played(): Promise<Game> {
    const game = await box.create(token, { creator });
    await box.run(box.bid(game, c, 500n), box.bid(game, a, 1000n), box.bid(game, b, 2000n));
    return game;
  }

  const [finished, settled, expired] = [await played(), await played(), await played()];
  const share = shareOf(await settle(box, settled), 'winner');
  await settle(box, finished);
  await payAll(box, finished);
  for (const { address } of [a, c]) await box.run(ix.claimDividend({ game: finished, holder: address }));
  for (const { address } of [a, b, c])
    await box.run(ix.closePlayer({ game: finished, wallet: address, rentPayer: address }));
  await addStray(finished);
  await addStray(unplayed);
  const [open, decoy] = [await played(), await played()];
  const newcomer = box.newAddress();
  async function destination(payee: TransactionSigner) {
    if (!token || world !== HANDED_OVER) return {};
    await box.handOver(payee, token, box.newAddress());
    return { tokenAccount: await box.openOtherTokenAccount(payee.address, token) };
  }
  // The claim is for a wallet that funds no bid below, since a bid needs the associated account.
  const holder = world === HANDED_OVER ? await box.holder(token) : a;
  if (holder !== a) await box.run(box.bid(open, holder, 2100n), box.bid(open, b, 2200n));
  const [toHolder, toWinner, toDev] = [
    await destination(holder),
    await destination(b),
    await destination(dev),
  ];

  const instructions: Record<Name, Instruction> = {
    setConfig: await ix.setConfig({ programId, authority, devWallet: dev.address, minRoundSec: 30 }),
    createGame: await box.createInstruction(token, { creator, mode: 'doubling', initialBidRaw: 14_000_000n }),
    placeBid: await box.bid(open, a, 3000n, { bidder: newcomer, rentPayer: b }),
    burnKey: await ix.burnKey({ game: open, holder: a }),
    claimDividend: await ix.claimDividend({ game: open, holder: holder.address, ...toHolder }),
    settleGame: await ix.settleGame({ game: expired }),
    payShare: await ix.payShare({ game: settled, share, ...toWinner }),
    closePlayer: await ix.closePlayer({ game: settled, wallet: b.address, rentPayer: b.address }),
    closeGame: await ix.closeGame({ game: finished, ...toDev }),
    cancelGame: await ix.cancelGame({ game: unplayed, caller: creator, ...toDev }),
    setFenceKey: await ix.setFenceKey({ programId, authority, fenceKey: newcomer }),
    placeBatch: await box.batch(
      open,
      fenceKey,
      [batchBid(a, { bidder: newcomer, fee, repayLamports: 5000n })],
      { mustLand: true },
    ),
  };

  const later = await gameAddress(programId, 100);
  const otherProgram = token?.tokenProgram === TOKEN_PROGRAM ? TOKEN_2022_PROGRAM : TOKEN_PROGRAM;
  const wallets = [c.address];
  const tokenAccounts = token ? [await tokenAccountAddress(c.address, token)] : [];
  /** Real accounts of the right kind that are not the right account, by the IDL's names. */
  const decoys: Record<string, Address[]> = {
    authority: wallets,
    creator: wallets,
    funder: wallets,
    bidder: wallets,
    rentPayer: wallets,
    holder: wallets,
    owner: wallets,
    devWallet: wallets,
    caller: wallets,
    fenceKey: [...wallets, authority.address],
    config: [decoy.address],
    programData: [await programDataAddress(TOKEN_2022_PROGRAM)],
    systemProgram: [TOKEN_PROGRAM],
    game: [decoy.address, later],
    vault: [decoy.vault, await vaultAddress(programId, later), ...tokenAccounts],
    player: [
      await playerAddress(programId, decoy.address, a.address),
      await playerAddress(programId, open.address, c.address),
    ],
    mint: token ? [(await box.createMint(token.tokenProgram)).mint] : [],
    tokenProgram: [otherProgram],
    source: [...tokenAccounts, decoy.vault],
    tokenAccount: [...tokenAccounts, decoy.vault],
    associatedAccount: [...tokenAccounts, decoy.vault],
    feeSource: [await tokenAccountAddress(c.address, fee.token), decoy.vault],
    feeDestination: [...tokenAccounts, decoy.vault],
    feeMint: [(await box.createMint(fee.token.tokenProgram)).mint],
    feeTokenProgram: [TOKEN_PROGRAM, programId],
  };
  return { box, instructions, decoys };
}
