/** Whatever one payee or one slow transaction does, the others are paid and the budgets hold. */
import { generateKeyPairSigner, getAddressEncoder } from '@solana/kit';
import { getTransferSolInstruction } from '@solana-program/system';
import { describe, expect, onTestFinished, test } from 'vitest';
import { RENT } from '../../../program/chain/sysvars.ts';
import { placeBid } from '../../../program/client/instructions.ts';
import { gamesOn, newGame, times } from '../../harness/games.ts';
import { ok, until, useSystem } from '../../harness/index.ts';
import { oddAccountsOn } from '../../harness/odd-accounts.ts';
import { payersOn } from '../../harness/payers.ts';

const ONE_ACCOUNT = '2500000';
const fresh = async () => (await generateKeyPairSigner()).address;

/** A game that a stranger's bid makes `bidder` win. */
async function wonBy(system, bidder) {
  const funder = await system.wallet();
  const gameId = await newGame(await system.register());
  const game = await gamesOn(system).onChain(gameId);
  await system.send(await placeBid({ game, funder, bidder, rentPayer: funder, amountRaw: 1000n }), funder);
  return gameId;
}

const refusedAccount = (system, gameId) =>
  until(() => system.logs().some((line) => line.includes(`"payee_account_not_created","gameId":${gameId},`)));

describe('with a budget for one gift', () => {
  const system = useSystem({ cronMs: 0, vars: { SPONSOR_GIFT_DAILY_LAMPORTS: ONE_ACCOUNT } });
  const games = gamesOn(system);

  test('a gift stays counted when its transaction lands just as its replacement is sent', async () => {
    const winner = await fresh();
    const gameId = await wonBy(system, winner);
    const account = Buffer.from(getAddressEncoder().encode(await system.tokenAccount(winner)));
    let first;
    const unhook = system.chain.hook({
      async before({ method, params: [wire] }) {
        if (method !== 'sendTransaction' || !Buffer.from(wire, 'base64').includes(account)) return;
        first ??= wire;
        if (wire === first) return void system.chain.addFault({ kind: 'drop', times: 1 });
        unhook();
        await system.chain.rpc.sendTransaction(first, { encoding: 'base64', skipPreflight: true }).send();
      },
    });
    await games.finish(gameId);
    expect(await system.tokenBalance(winner)).toBe(800n);

    await games.closeAccount(winner, system.config.houseToken);
    const second = await wonBy(system, winner);
    await games.expire(second);
    await refusedAccount(system, second);
    expect(await system.tokenBalance(winner)).toBe(0n);
  });
});

describe('with no gifts, and loans for two', () => {
  const vars = {
    SPONSOR_LOAN_DAILY_LAMPORTS: '4500000',
    SPONSOR_GAME_LOAN_DAILY_LAMPORTS: ONE_ACCOUNT,
    SPONSOR_GIFT_DAILY_LAMPORTS: '0',
  };
  const system = useSystem({ cronMs: 0, vars });
  const payers = payersOn(system);

  test('dust in the name of emptied agents borrows nothing that own-wallet bids need', async () => {
    const to = (await system.wallet()).address;
    for (const agent of await times(2, () => system.register())) {
      for (const asset of ['fomo', 'sol']) await ok(agent.post('/v1/agents/me/withdraw', { to, asset }));
      const gameId = await wonBy(system, agent.address);
      await gamesOn(system).expire(gameId);
      await refusedAccount(system, gameId);
    }
    const gameId = await newGame(await system.register(), { tokenMint: system.config.usdc.mint });
    const wallet = await payers.usdcWallet();
    await ok(payers.stockBid(payers.clientOf(wallet), gameId, { amountRaw: '500' }));
    expect((await gamesOn(system).onChain(gameId)).lastBidder).toBe(wallet.address);
  });
});

describe('one payee holds up no other', () => {
  const system = useSystem({ cronMs: 0 });
  const games = gamesOn(system);

  test('when the search for its other accounts hangs', async () => {
    const { usdc } = system.config;
    const [creator, rival] = await Promise.all([system.register(), system.wallet()]);
    const gameId = await newGame(creator, { tokenMint: usdc.mint });
    await games.bidDirectly(rival, gameId, 2000n);
    await oddAccountsOn(system).giveAway(rival.address, usdc, await fresh());
    system.chain.addFault({ kind: 'hang', method: 'getTokenAccountsByOwner' });
    await games.expire(gameId);
    await until(async () => (await system.tokenBalance(creator.address, usdc.mint)) === 100n);
  });

  test('when rent has tripled, and the payer of its rent is too empty to take that back', async () => {
    const [first, second, winner, emptied] = await times(4, () => system.wallet());
    const gameId = await newGame(await system.register());
    const game = await games.onChain(gameId);
    await system.send(
      await placeBid({ game, funder: first, bidder: first.address, rentPayer: emptied, amountRaw: 1000n }),
      first,
    );
    await games.bidDirectly(second, gameId, 2000n);
    await games.bidDirectly(winner, gameId, 3000n);
    const amount = await system.solBalance(emptied.address);
    await system.send(
      getTransferSolInstruction({ source: emptied, destination: first.address, amount }),
      first,
    );
    const rent = system.chain.account(RENT);
    const data = Buffer.from(rent.data);
    data.writeBigUInt64LE(3n * data.readBigUInt64LE(0), 0);
    system.chain.setAccount(RENT, { ...rent, data });
    onTestFinished(() => system.chain.setAccount(RENT, rent));

    const before = await system.tokenBalance(second.address);
    await games.expire(gameId);
    await until(async () => (await system.tokenBalance(second.address)) === before + 150n);
  });
});
