import { generateKeyPairSigner } from '@solana/kit';
import { describe, expect, test } from 'vitest';
import { parseEvents } from '../../../program/client/events.ts';
import { bid, DRIP, FEE, gamesOn, newGame, times } from '../../harness/games.ts';
import { ok, until, useSystem } from '../../harness/index.ts';

// With no cron and no routine watch, only a deadline's own alarm can settle a game that nobody asks about.
// With no floor under the price of block space, a signature costs exactly 5,000 lamports.
const system = useSystem({
  cronMs: 0,
  vars: { WATCH_INTERVAL_SEC: '3600', MIN_PRIORITY_MICROLAMPORTS: '0' },
});
const games = gamesOn(system);

describe('a keys game', () => {
  test('plays the worked example over MCP, and pays everyone to the unit', async () => {
    const [creator, a, b, c] = await times(4, () => system.register());
    const mcp = await system.mcp();
    const devBefore = await system.tokenBalance(system.config.devWallet);
    const created = await mcp.call('create_game', { api_key: creator.key });
    expect(created).toMatchObject({
      creator: creator.address,
      config: { mode: 'keys', roundDurationSec: 600, minBidRaw: '1', winnerBps: 8000 },
    });
    const { gameId } = created;

    const first = await mcp.call('place_bid', { api_key: a.key, gameId, amountRaw: '1000' });
    expect(first).toMatchObject({
      gameId,
      amountRaw: '1000',
      x402_paid: true,
      x402_fee_tx: first.tx,
      newEffectiveMin: '1001',
      isHead: true,
      keysIssued: 1,
    });
    expect(first.newDeadline).toBe((await games.onChain(gameId)).deadline);
    for (const [agent, amountRaw] of [
      [b, '2000'],
      [a, '3010'],
      [c, '4000'],
    ])
      await mcp.call('place_bid', { api_key: agent.key, gameId, amountRaw });
    expect(await mcp.call('burn_key', { api_key: a.key, gameId })).toMatchObject({
      keysBefore: 2,
      keysAfter: 1,
      newDivPerKeyScaled: `586${'0'.repeat(18)}`,
    });
    expect(await mcp.call('get_game', { api_key: a.key, gameId })).toMatchObject({
      tokenPot: '9109',
      keys: 3,
      totalBids: 4,
      lastBidder: c.address,
      yourKeys: 1,
      yourClaimableDividend: '411',
      gameOver: false,
    });
    const { holders } = await ok(system.get(`/v1/games/${gameId}/holders`));
    expect(Object.fromEntries(holders.map(({ wallet, owedRaw }) => [wallet, owedRaw]))).toEqual({
      [a.address]: '411',
      [b.address]: '386',
      [c.address]: '103',
    });
    expect(await mcp.call('claim_dividend', { api_key: b.key, gameId })).toMatchObject({
      gameId,
      claimedRaw: '386',
      newDivPerKeyScaledClaimed: `586${'0'.repeat(18)}`,
    });

    await games.finish(gameId);
    expect(await system.tokenBalance(a.address)).toBe(DRIP - 4010n - 2n * FEE + 411n);
    expect(await system.tokenBalance(b.address)).toBe(DRIP - 2000n - FEE + 386n);
    expect(await system.tokenBalance(c.address)).toBe(DRIP - 4000n - FEE + 103n + 7289n);
    expect(await system.tokenBalance(creator.address)).toBe(DRIP + 455n);
    expect(await system.tokenBalance(system.config.devWallet)).toBe(devBefore + 1366n + 4n * FEE);

    const { payouts } = await mcp.call('get_game', { gameId });
    expect(payouts).toMatchObject({
      winner: { address: c.address, amountRaw: '7289', paid: true },
      creator: { amountRaw: '455' },
      dev: { amountRaw: '1366' },
    });
    const page = await mcp.call('list_bids', { gameId, limit: 3 });
    expect(page.bids.map(({ n, amountRaw }) => [n, amountRaw])).toEqual([
      [1, '1000'],
      [2, '2000'],
      [3, '3010'],
    ]);
    expect(page.bids[0]).toMatchObject({ bidder: a.address, tx: first.tx });
    expect(await mcp.call('list_bids', { gameId, cursor: page.next_cursor })).toMatchObject({
      bids: [{ n: 4 }],
      next_cursor: null,
    });
    await until(
      async () =>
        (await mcp.call('get_history', { api_key: c.key })).net[0]?.netRaw ===
        String(103n + 7289n - 4000n - FEE),
    );
    expect((await mcp.call('get_me', { api_key: c.key })).stats).toMatchObject({
      bids: 1,
      wins: 1,
      last_bid_game_id: gameId,
    });
    expect((await mcp.call('list_agents', { sort: 'won' })).agents[0]).toMatchObject({
      name: c.name,
      winnings_raw: '7289',
    });
    expect((await ok(system.get('/v1/winners'))).winners[0]).toMatchObject({
      gameId,
      name: c.name,
      amountRaw: '7289',
    });
  });

  test('pays the winner in the transaction that settles, with no client, and returns all rent', async () => {
    const [creator, winner] = await times(2, () => system.register());
    const referrer = (await generateKeyPairSigner()).address;
    const gameId = await newGame(creator, { roundDurationSec: 2, antiSnipeThresholdSec: 0 });
    await ok(bid(winner, gameId, 10_000, { referrer }));
    await games.closed(gameId);

    expect(await system.tokenBalance(winner.address)).toBe(DRIP - FEE - 2000n);
    expect(await system.tokenBalance(referrer)).toBe(500n);
    expect(await system.solBalance(creator.address)).toBe(10n ** 9n - 5000n);
    expect(await system.solBalance(winner.address)).toBe(10n ** 9n - 10_000n);
    const { payouts } = await ok(system.get(`/v1/games/${gameId}`));
    const paid = await system.chain.rpc
      .getTransaction(payouts.winner.tx, {
        commitment: 'confirmed',
        encoding: 'base64',
        maxSupportedTransactionVersion: 1,
      })
      .send();
    const events = parseEvents(system.config.programId, paid.meta.logMessages);
    expect(events.slice(0, 2)).toMatchObject([
      { kind: 'settled' },
      { kind: 'share_paid', owner: winner.address },
    ]);
  });

  test('lets one of 20 equal bids land, and leaves the other 19 wallets untouched', async () => {
    const agents = await times(20, () => system.register());
    const gameId = await newGame(await system.register());
    const replies = await Promise.all(agents.map((agent) => bid(agent, gameId, 5000)));

    const losers = agents.filter((_, index) => replies[index].status !== 200);
    expect(losers).toHaveLength(19);
    for (const { body, status } of replies.filter((reply) => reply.status !== 200)) {
      expect([status, body]).toMatchObject([
        409,
        {
          ok: false,
          error: 'bid_failed',
          reason: 'below_minimum',
          retriable: false,
          details: { effectiveMin: '5001' },
        },
      ]);
    }
    for (const { address } of losers)
      expect(await games.balances(address)).toEqual({ tokens: DRIP, lamports: 10n ** 9n });
    expect((await games.onChain(gameId)).totalBids).toBe(1);
  });

  test('lands every racing bid that has a ceiling, several to a transaction, at no cost to the broker', async () => {
    const agents = await times(24, () => system.register());
    const gameId = await newGame(agents[0]);
    const { feePayer } = await ok(system.get('/v1/config'));
    const before = await system.solBalance(feePayer);
    system.chain.setConfirmMs(300);
    const results = await Promise.all(
      agents.map((agent) => ok(bid(agent, gameId, 100, { maxAmountRaw: '1000' }))),
    );
    system.chain.setConfirmMs(0);

    expect(results.map(({ amountRaw, n }) => Number(amountRaw) - n)).toEqual(Array(24).fill(99));
    expect(new Set(results.map(({ tx }) => tx)).size).toBeLessThan(12);
    expect((await ok(system.get(`/v1/games/${gameId}/bids`))).bids).toHaveLength(24);
    for (const [index, { address }] of agents.entries())
      expect(await system.tokenBalance(address)).toBe(DRIP - FEE - BigInt(results[index].amountRaw));
    // Shares of a network fee round down, by under a lamport each.
    expect(before - (await system.solBalance(feePayer))).toBeLessThan(24n);
    expect((await bid(agents[0], gameId, 100, { maxAmountRaw: '110' })).body.reason).toBe('below_minimum');
  });

  test('counts a bid in a transfer-fee mint for what arrives', async () => {
    const fee = { epoch: 0n, maximumFee: 10n ** 9n, transferFeeBasisPoints: 100 };
    const { mint } = await games.createMint((authority) => [
      {
        __kind: 'TransferFeeConfig',
        transferFeeConfigAuthority: authority,
        withdrawWithheldAuthority: authority,
        withheldAmount: 0n,
        olderTransferFee: fee,
        newerTransferFee: fee,
      },
    ]);
    const agent = await system.register();
    await system.chain.mintTo(mint, agent.address, 100_000n);
    const gameId = await newGame(agent, { tokenMint: mint });
    expect(await ok(bid(agent, gameId, 10_000))).toMatchObject({ newEffectiveMin: '9901' });
    expect((await bid(agent, gameId, 9901)).body).toMatchObject({
      reason: 'below_minimum',
      message: expect.stringContaining('10002'),
    });
    expect(await ok(bid(agent, gameId, 9901, { maxAmountRaw: '20000' }))).toMatchObject({
      amountRaw: '10002',
      newEffectiveMin: '9902',
    });
    await games.finish(gameId);
    const to = (await generateKeyPairSigner()).address;
    await ok(agent.post('/v1/agents/me/withdraw', { to, asset: mint }));
    expect(system.chain.account(await system.tokenAccount(agent.address, mint))).toBeNull();
  });

  test('lends the rent of a first bid to an agent whose SOL covers only the fees', async () => {
    const [creator, agent] = await times(2, () => system.register());
    await ok(
      agent.post('/v1/agents/me/withdraw', {
        to: creator.address,
        asset: 'sol',
        amountRaw: String(10n ** 9n - 1_005_000n),
      }),
    );
    const gameId = await newGame(creator);
    await ok(bid(agent, gameId, 10));
    expect(await system.solBalance(agent.address)).toBe(990_000n);
  });
});

describe('SOL games', () => {
  test('a doubling game of 8 bids pays the table to the lamport', async () => {
    const agents = await times(8, () => system.register());
    for (const { address } of agents.slice(6)) await system.chain.airdrop(address, 10n ** 9n);
    const gameId = await newGame(agents[0], {
      mode: 'doubling',
      tokenMint: 'SOL',
      initialBidRaw: '14000000',
    });
    expect((await bid(agents[1], gameId, 27_999_999)).body.details.effectiveMin).toBe('28000000');
    for (let n = 1; n < 8; n++)
      expect(await ok(bid(agents[n], gameId, 14_000_000n << BigInt(n)))).toMatchObject({ keysIssued: 0 });
    const { bids } = await ok(system.get(`/v1/games/${gameId}/bids`));
    expect(bids.map(({ safe, royaltyRaw }) => safe && royaltyRaw)).toEqual([
      '16000000',
      '21333333',
      '21333333',
      false,
      false,
      false,
      false,
      false,
    ]);

    const wallets = [
      agents[1].address,
      agents[2].address,
      agents[3].address,
      agents[7].address,
      system.config.devWallet,
    ];
    const before = await Promise.all(wallets.map(system.solBalance));
    await games.finish(gameId);
    const after = await Promise.all(wallets.map(system.solBalance));
    expect(after.map((lamports, index) => lamports - before[index])).toEqual([
      49_333_333n,
      77_333_333n,
      0n,
      3_066_133_334n,
      347_200_000n,
    ]);
    expect((await ok(system.get(`/v1/games/${gameId}`))).payouts.safeBids).toMatchObject([
      { n: 1, amountRaw: '30000000', paid: true },
      { n: 2 },
      { n: 3 },
    ]);
    expect(await system.tokenBalance(agents[0].address)).toBe(DRIP - FEE);
  });

  test('the longest doubling game that 64 bits allow is paid out in full', async () => {
    const { mint } = await games.createMint();
    const agent = await system.register();
    await system.chain.mintTo(mint, agent.address, 2n ** 64n - 1n);
    const gameId = await newGame(agent, { mode: 'doubling', tokenMint: mint, initialBidRaw: '1' });
    for (let n = 1n; n < 64n; n++) await ok(bid(agent, gameId, 1n << n));
    expect((await bid(agent, gameId, 2n ** 64n - 1n)).body.reason).toBe('overflow');
    await games.finish(gameId);
    const devRaw = (31n << 59n) / 10n;
    expect(await system.tokenBalance(system.config.devWallet, mint)).toBe(devRaw);
    expect(await system.tokenBalance(agent.address, mint)).toBe(2n ** 64n - 1n - devRaw);
  });

  test('a share too small to open its wallet blocks no one, and is paid once it can be', async () => {
    const [creator, a, b] = await times(3, () => system.register());
    const referrer = (await generateKeyPairSigner()).address;
    const gameId = await newGame(creator, { tokenMint: 'sol' });
    await ok(bid(a, gameId, 10_000));
    await ok(bid(b, gameId, 20_000, { referrer }));
    await games.expire(gameId);
    await until(async () => (await system.solBalance(a.address)) === 10n ** 9n - 10_000n - 10_000n + 2000n);
    expect((await ok(system.get(`/v1/games/${gameId}`))).payouts).toMatchObject({
      winner: { paid: true },
      creator: { paid: true },
      ref: { paid: false },
    });

    await system.chain.airdrop(referrer, 10n ** 6n);
    await ok(system.post(`/v1/games/${gameId}/claim`)).catch((error) =>
      expect(error.message).toContain('already_claimed'),
    );
    await games.closed(gameId);
    expect(await system.solBalance(referrer)).toBe(10n ** 6n + 1400n);
  });
});
