// Measures the compiled program. Run it to print the figures.
import { AccountRole, type Instruction } from '@solana/kit';
import * as spl from '@solana-program/token-2022';
import { gameAddress, tokenAccountAddress } from '../../../program/client/addresses.ts';
import * as ix from '../../../program/client/instructions.ts';
import type { Game, Token } from '../../../program/client/state.ts';
import { measureBatchCosts } from './batch-costs.ts';
import { type NewGame, Sandbox, TOKEN_2022_PROGRAM, TOKEN_PROGRAM } from './sandbox.ts';

type Name = keyof typeof ix.COMPUTE_UNITS;

/** A repeat bid on Token-2022, and a program that makes the same transfer and nothing else. */
export async function measureBidComputeUnits(): Promise<{ bid: number; baseline: number }> {
  const box = await Sandbox.start();
  const token = await box.createMint(TOKEN_2022_PROGRAM);
  const game = await box.create(token);
  const wallet = await box.holder(token);
  await box.run(box.bid(game, wallet, 1000n));
  const bid = await box.run(box.bid(game, wallet, 2000n));

  const programAddress = box.newAddress();
  box.svm.addProgramFromFile(programAddress, `${import.meta.dirname}/baseline/baseline.so`);
  const transfer = spl.getTransferCheckedInstruction({
    ...token,
    source: await tokenAccountAddress(wallet.address, token),
    destination: game.vault,
    authority: wallet,
    amount: 3000n,
  });
  const accounts = [...transfer.accounts, { address: token.tokenProgram, role: AccountRole.READONLY }];
  const baseline = await box.run({ programAddress, accounts, data: transfer.data });
  return { bid: bid.computeUnits, baseline: baseline.computeUnits };
}

/**
 * The most that each instruction took on its dearest paths: funded addresses, transfer fees,
 * required memos, stray tokens and the longest doubling game. Bump searches are as they fell.
 */
export async function measureWorstCases(): Promise<Record<string, number>> {
  const box = await Sandbox.start({ configured: false });
  const worst: Record<string, number> = {};
  async function measure(name: Name, pending: Promise<Instruction>): Promise<void> {
    const instruction = await pending;
    if (name === 'setConfig' || name === 'createGame' || name === 'placeBid') {
      for (const { address, role } of instruction.accounts ?? []) {
        if (role === AccountRole.WRITABLE && box.lamports(address) === 0n) box.setLamports(address, 900_000n);
      }
    }
    worst[name] = Math.max(worst[name] ?? 0, (await box.run(instruction)).computeUnits);
  }
  async function create(token: Token | null, options: NewGame): Promise<Game> {
    const address = await gameAddress(box.programId, await box.nextGameId());
    await measure('createGame', box.createInstruction(token, options));
    return box.read({ address });
  }

  const { programId, authority, dev } = box;
  await measure('setConfig', ix.setConfig({ programId, authority, devWallet: dev.address, minRoundSec: 60 }));

  await measure('setFenceKey', ix.setFenceKey({ programId, authority, fenceKey: dev.address }));

  const plain = await box.createMint(TOKEN_PROGRAM);
  for (const token of [null, plain, await box.createMint(TOKEN_2022_PROGRAM, [box.transferFee(100)])]) {
    const wallet = await box.holder(token);
    const other = await box.holder(token);
    if (token) for (const owner of [wallet, dev]) await box.openTokenAccount(owner.address, token);
    if (token?.tokenProgram === TOKEN_2022_PROGRAM)
      for (const owner of [wallet, dev]) await box.requireMemos(owner, token);
    const addStray = async (game: Game) =>
      token
        ? box.mintTo(token, game.vault, 1000n)
        : box.setLamports(game.vault, box.lamports(game.vault) + 1000n);

    const unplayed = await create(token, { creator: wallet });
    await addStray(unplayed);
    await measure('cancelGame', ix.cancelGame({ game: unplayed, caller: wallet }));
    await create(token, { creator: wallet, mode: 'doubling', initialBidRaw: 14_000_000n });

    const game = await create(token, { creator: wallet });
    await measure('placeBid', box.bid(game, wallet, 1000n, { referrer: other.address }));
    await measure('placeBid', box.bid(game, wallet, 2000n, { referrer: other.address }));
    await measure('burnKey', ix.burnKey({ game, holder: wallet }));
    await measure('claimDividend', ix.claimDividend({ game, holder: wallet.address }));
    box.expire(game);
    await measure('settleGame', ix.settleGame({ game }));
    for (const share of box.read(game).shares) await measure('payShare', ix.payShare({ game, share }));
    await measure('closePlayer', ix.closePlayer({ game, wallet: wallet.address, rentPayer: wallet.address }));
    await addStray(game);
    await measure('closeGame', ix.closeGame({ game }));
  }

  const giver = await box.holder(plain);
  const [given, unplayed] = [
    await create(plain, { creator: giver }),
    await create(plain, { creator: giver }),
  ];
  await box.run(box.bid(given, giver, 1000n), box.bid(given, giver, 2000n));
  box.expire(given);
  await box.run(ix.settleGame({ game: given }));
  const substitute = async (owner: typeof giver) => {
    await box.handOver(owner, plain, authority.address);
    return box.openOtherTokenAccount(owner.address, plain);
  };
  const [givers, devs] = [await substitute(giver), await substitute(dev)];
  await measure(
    'claimDividend',
    ix.claimDividend({ game: given, holder: giver.address, tokenAccount: givers }),
  );
  for (const share of box.read(given).shares)
    await measure(
      'payShare',
      ix.payShare({ game: given, share, tokenAccount: share.role === 'dev' ? devs : givers }),
    );
  await box.run(ix.closePlayer({ game: given, wallet: giver.address, rentPayer: giver.address }));
  for (const { vault } of [given, unplayed]) await box.mintTo(plain, vault, 1000n);
  await measure('closeGame', ix.closeGame({ game: given, tokenAccount: devs }));
  await measure('cancelGame', ix.cancelGame({ game: unplayed, caller: giver, tokenAccount: devs }));

  const token = await box.createMint(TOKEN_PROGRAM);
  const whale = await box.holder(token, 2n ** 64n - 1n);
  const longest = await create(token, { creator: whale, mode: 'doubling', initialBidRaw: 1n });
  for (let n = 1n; n < 64n; n++) await measure('placeBid', box.bid(longest, whale, 2n ** n));
  box.expire(longest);
  await measure('settleGame', ix.settleGame({ game: longest }));
  return worst;
}

if (import.meta.main) {
  const { bid, baseline } = await measureBidComputeUnits();
  console.log(
    `Repeat bid on Token-2022: ${bid}; transfer alone: ${baseline}; ratio ${(bid / baseline).toFixed(2)}`,
  );
  console.table(await measureWorstCases());
  console.table(await measureBatchCosts());
}
