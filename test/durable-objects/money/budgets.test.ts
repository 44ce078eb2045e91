/** Network fees, rent that is lent and rent that is given away are three budgets, and none is a prize. */
import { generateKeyPairSigner } from '@solana/kit';
import { describe, expect, test } from 'vitest';
import { placeBid } from '../../../program/client/instructions.ts';
import { bid, gamesOn, newGame, times } from '../../harness/games.ts';
import { ok, type TestSystem, until, useSystem } from '../../harness/index.ts';
import { payersOn, USDC } from '../../harness/payers.ts';

/** Room for the rent of one account, and not of two. */
const ONE_ACCOUNT = 2_500_000;
/** More than the network fees of any test here, and far less than an account's rent. */
const FEES = 200_000n;
const fresh = async () => (await generateKeyPairSigner()).address;

function stepsOn(system: TestSystem) {
  const games = gamesOn(system);
  const payers = payersOn(system);
  const withdraw = (agent, to, asset) => ok(agent.post('/v1/agents/me/withdraw', { to, asset }));
  return {
    games,
    payers,
    withdraw,
    feePayerLamports: async () => system.solBalance((await ok(system.get('/v1/config'))).feePayer),
    usdcGame: async () => newGame(await system.register(), { tokenMint: system.config.usdc.mint }),
    async ownBid(gameId: number, amountRaw: number) {
      const wallet = await payers.usdcWallet();
      const reply = await payers.stockBid(payers.clientOf(wallet), gameId, { amountRaw: String(amountRaw) });
      return { ...reply, leftRaw: await payers.usdcOf(wallet.address) };
    },
    /** A game in the house token that a bid on the chain makes `bidder` win 800 in. */
    async dustGame(bidder) {
      const funder = await system.wallet();
      const gameId = await newGame(await system.register());
      const game = await games.onChain(gameId);
      await system.send(
        await placeBid({ game, funder, bidder, rentPayer: funder, amountRaw: 1000n }),
        funder,
      );
      return gameId;
    },
    /** Settles the game, and waits until the broker has declined to open a payee's account. */
    async expireUnpaid(gameId: number) {
      const declined = () =>
        system.logs().filter((line) => line.includes('payee_account_not_created')).length;
      const before = declined();
      await games.expire(gameId);
      await until(() => declined() > before + 1);
    },
  };
}

describe('a managed winner with no token account', () => {
  const system = useSystem({
    cronMs: 0,
    vars: { SPONSOR_GIFT_DAILY_LAMPORTS: '0', SPONSOR_PAYER_DAILY_LAMPORTS: String(ONE_ACCOUNT) },
  });
  const { games, withdraw, feePayerLamports, dustGame, expireUnpaid } = stepsOn(system);

  test('pays for a new one itself, each time, with nothing left to give', async () => {
    const [agent, creator, home] = await Promise.all([system.register(), system.register(), system.wallet()]);
    await system.chain.airdrop(agent.address, 10n ** 9n);
    const before = await feePayerLamports();
    for (let round = 0; round < 3; round++) {
      await system.chain.mintTo(system.config.houseToken.mint, agent.address, 10n ** 9n);
      const gameId = await newGame(creator);
      await ok(bid(agent, gameId, 500));
      await withdraw(agent, home.address, 'fomo');
      await games.finish(gameId);
      expect(await system.tokenBalance(agent.address)).toBe(400n);
    }
    expect(before - (await feePayerLamports())).toBeLessThan(FEES);
  });

  test('borrows the rent if it has no SOL, repays it when the account closes, and may then borrow again', async () => {
    const [agent, creator, home] = await Promise.all([system.register(), system.register(), system.wallet()]);
    const before = await feePayerLamports();
    for (let round = 0; round < 2; round++) {
      await system.chain.airdrop(agent.address, 10n ** 9n);
      await system.chain.mintTo(system.config.houseToken.mint, agent.address, 10n ** 9n);
      const gameId = await newGame(creator);
      await ok(bid(agent, gameId, 500));
      await withdraw(agent, home.address, 'fomo');
      await withdraw(agent, home.address, 'sol');
      await games.finish(gameId);
      expect(await system.tokenBalance(agent.address)).toBe(400n);
      expect(before - (await feePayerLamports())).toBeGreaterThan(FEES);
      await withdraw(agent, home.address, 'fomo');
    }
    expect(before - (await feePayerLamports())).toBeLessThan(FEES);
  });

  test('takes nothing from the loans if a stranger named it, and is paid once it has SOL', async () => {
    const [agent, home] = await Promise.all([system.register(), system.wallet()]);
    await withdraw(agent, home.address, 'fomo');
    await withdraw(agent, home.address, 'sol');
    const gameId = await dustGame(agent.address);
    await expireUnpaid(gameId);
    expect(await system.tokenBalance(agent.address)).toBe(0n);
    await system.chain.airdrop(agent.address, 10n ** 9n);
    await system.cron();
    await games.closed(gameId);
    expect(await system.tokenBalance(agent.address)).toBe(800n);
  });
});

describe('gifts', () => {
  const system = useSystem({ cronMs: 0, vars: { SPONSOR_GIFT_DAILY_LAMPORTS: String(3 * ONE_ACCOUNT) } });
  const { games, dustGame, expireUnpaid, feePayerLamports, ownBid, usdcGame } = stepsOn(system);

  test('an outside winner is given one account for a mint, and then stays owed until it makes its own', async () => {
    const { houseToken } = system.config;
    const winner = await fresh();
    await games.finish(await dustGame(winner));
    expect(await system.tokenBalance(winner)).toBe(800n);
    await games.closeAccount(winner, houseToken);

    const gameId = await dustGame(winner);
    await expireUnpaid(gameId);
    expect(await system.tokenBalance(winner)).toBe(0n);
    await system.chain.mintTo(houseToken.mint, winner, 1n);
    await system.cron();
    await games.closed(gameId);
    expect(await system.tokenBalance(winner)).toBe(801n);
  });

  test("a stranger who names an agent in its own mint's game ties up none of the agent's SOL", async () => {
    const [{ mint }, agent, creator, funder] = await Promise.all([
      games.createMint(),
      system.register(),
      system.register(),
      system.wallet(),
    ]);
    for (const owner of [funder.address, creator.address, system.config.devWallet])
      await system.chain.mintTo(mint, owner, 1000n);
    const gameId = await newGame(creator, { tokenMint: mint });
    const terms = { funder, bidder: agent.address, rentPayer: funder, amountRaw: 1000n };
    await system.send(await placeBid({ game: await games.onChain(gameId), ...terms }), funder);
    const before = await system.solBalance(agent.address);
    await games.finish(gameId);
    expect([await system.tokenBalance(agent.address, mint), await system.solBalance(agent.address)]).toEqual([
      800n,
      before,
    ]);
  });

  test('dust bids for fresh wallets use up only the gifts, and own-wallet bids go on', async () => {
    const before = await feePayerLamports();
    const winners = await times(4, fresh);
    for (const winner of winners) await games.expire(await dustGame(winner));
    const last = await dustGame(await fresh());
    await expireUnpaid(last);
    expect(before - (await feePayerLamports())).toBeLessThan(BigInt(3 * ONE_ACCOUNT));
    expect((await games.onChain(last)).shares.filter(({ paid }) => !paid)).toMatchObject([
      { amountRaw: 800n },
    ]);
    expect(await ownBid(await usdcGame(), 500)).toMatchObject({ status: 200, leftRaw: USDC - 1500n });
  });
});

describe('loans', () => {
  const system = useSystem({
    cronMs: 0,
    vars: {
      SPONSOR_LOAN_DAILY_LAMPORTS: '4000000',
      SPONSOR_GAME_LOAN_DAILY_LAMPORTS: String(ONE_ACCOUNT),
    },
  });
  const { games, dustGame, ownBid, usdcGame } = stepsOn(system);

  test('one game borrows only its part, a spent budget stops no gift, and rent that comes back is lent again', async () => {
    const [first, second, third] = [await usdcGame(), await usdcGame(), await usdcGame()];
    expect((await ownBid(first, 500)).status).toBe(200);
    expect(await ownBid(first, 600)).toMatchObject({ body: { details: { limit: 'game' } }, leftRaw: USDC });
    expect((await ownBid(second, 500)).status).toBe(200);
    expect(await ownBid(third, 500)).toMatchObject({
      body: { details: { limit: 'daily', budget: 'loans' } },
      leftRaw: USDC,
    });

    await games.finish(first);
    await until(async () => (await ownBid(third, 500)).status === 200);
    const winner = await fresh();
    await games.finish(await dustGame(winner));
    expect(await system.tokenBalance(winner)).toBe(800n);
  });
});

describe('network fees', () => {
  const LIMIT = 100_000n;
  const system = useSystem({
    cronMs: 0,
    vars: {
      SPONSOR_DAILY_LAMPORTS: String(LIMIT),
      SPONSOR_LOAN_DAILY_LAMPORTS: String(10 ** 9),
      SPONSOR_GIFT_DAILY_LAMPORTS: String(ONE_ACCOUNT),
    },
  });
  const { games, payers, dustGame, feePayerLamports, usdcGame } = stepsOn(system);

  test('count at what was spent, and once used up stop no gift', async () => {
    const [gameId, wallet] = await Promise.all([usdcGame(), payers.usdcWallet()]);
    const send = (amount: number) =>
      payers.stockBid(payers.clientOf(wallet), gameId, { amountRaw: String(amount) });
    // Each costs about 20,000 lamports, and reserves over 26,000.
    await ok(send(500));
    const afterFirst = await feePayerLamports();
    for (const amount of [600, 700, 800]) await ok(send(amount));
    expect((await send(900)).body.details).toMatchObject({ limit: 'daily', budget: 'fees' });
    expect(afterFirst - (await feePayerLamports())).toBeLessThan((LIMIT * 3n) / 4n);

    const winner = await fresh();
    await games.finish(await dustGame(winner));
    expect(await system.tokenBalance(winner)).toBe(800n);
  });
});
