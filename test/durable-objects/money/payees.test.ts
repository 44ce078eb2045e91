/** A payee's token account may be in any state. Its money reaches it and nobody else, and it holds up no one. */
import {
  createNoopSigner,
  generateKeyPairSigner,
  getAddressEncoder,
  getTransactionDecoder,
} from '@solana/kit';
import { getCreateAccountInstruction } from '@solana-program/system';
import * as spl from '@solana-program/token-2022';
import { expect, test } from 'vitest';
import { spareAccount } from '../../../program/chain/payees.ts';
import { RENT } from '../../../program/chain/sysvars.ts';
import { playerAddress, tokenAccountAddress } from '../../../program/client/addresses.ts';
import { bid, DRIP, gamesOn, newGame, times } from '../../harness/games.ts';
import { ok, until, useSystem } from '../../harness/index.ts';
import { oddAccountsOn } from '../../harness/odd-accounts.ts';
import { payersOn, USDC_FEE } from '../../harness/payers.ts';

const system = useSystem({
  cronMs: 0,
  d1Faults: true,
  vars: (_chain, { houseToken, usdc }) => ({
    DRIP_COOLDOWN_SEC: '0',
    OWN_WALLET_FEES: `${usdc.mint}:${USDC_FEE},${houseToken.mint}:${USDC_FEE}`,
  }),
});
const games = gamesOn(system);
const payers = payersOn(system);
const odd = oddAccountsOn(system);
const fresh = async () => (await generateKeyPairSigner()).address;
const house = () => system.config.houseToken.mint;
const usdc = () => system.config.usdc;

/** The holder is owed a dividend of 200, and the winner 2240. */
async function playedGame(tokenMint) {
  const [creator, holder, winner] = await Promise.all([system.register(), system.wallet(), system.wallet()]);
  const gameId = await newGame(creator, { tokenMint });
  await games.bidDirectly(holder, gameId, 1000n);
  await games.bidDirectly(winner, gameId, 2000n);
  return { gameId, holder, winner };
}

/** An own wallet pays for a bid of 500, does `meanwhile`, and loses to a bid on the chain. */
async function refunded(tokenMint, meanwhile) {
  const [creator, wallet, rival] = await Promise.all([system.register(), system.wallet(), system.wallet()]);
  const gameId = await newGame(creator, { tokenMint });
  const { send } = await payers.signed(wallet, gameId, { amountRaw: '500' });
  games.at('after', 'sendTransaction', async () => {
    await games.bidDirectly(rival, gameId, 500n);
    await meanwhile(wallet.address);
  });
  const { body } = await send();
  await until(async () => (await games.outcome(body.details.operation_id)).refund.status === 'done');
  return wallet.address;
}

/** Unlike a payment, a refund names the payer's token account without the payer's signature. */
async function isRefund(wire, payer) {
  const bytes = Buffer.from(wire, 'base64');
  const account = getAddressEncoder().encode(await tokenAccountAddress(payer, usdc()));
  return bytes.includes(account) && !(payer in getTransactionDecoder().decode(bytes).signatures);
}

test('a holder who has made room for an extension and left it off is paid, with everyone else', async () => {
  const { gameId, holder, winner } = await playedGame(house());
  await odd.reallocate(holder.address, house());
  await odd.reallocate(winner.address, house());
  await games.finish(gameId);
  expect(await system.tokenBalance(holder.address)).toBe(DRIP - 800n);
  expect(await system.tokenBalance(winner.address)).toBe(DRIP + 240n);
});

test('a hanging D1 delays only the payee who needs a new account', async () => {
  const { gameId, holder, winner } = await playedGame(house());
  const { creator, deadline } = await games.onChain(gameId);
  await games.closeAccount(creator, system.config.houseToken);
  const hung = system.db.addFault({ kind: 'hang', sql: /from "agents" where .*json_each/ });
  system.chain.warpClock(deadline - system.chain.now());
  await system.cron();
  await until(() => hung.hits > 0);
  expect(await system.tokenBalance(winner.address)).toBe(DRIP + 240n);
  await until(async () => (await system.tokenBalance(holder.address)) === DRIP - 800n);
  expect(await system.tokenBalance(creator)).toBe(0n);
  hung.remove();
  await games.closed(gameId);
  expect(await system.tokenBalance(creator)).toBe(140n);
});

test('a mint with an extension that nobody knows yet can be read and withdrawn from', async () => {
  const [{ mint }, agent] = await Promise.all([
    games.createMint((closeAuthority) => [spl.extension('MintCloseAuthority', { closeAuthority })]),
    system.register(),
  ]);
  await system.chain.mintTo(mint, agent.address, 5n);
  const account = system.chain.account(mint);
  const data = Buffer.from(account.data);
  data.writeUInt16LE(999, 166);
  system.chain.setAccount(mint, { ...account, data });
  const { body } = await agent.post('/v1/agents/me/withdraw', {
    to: await fresh(),
    asset: mint,
    amountRaw: '6',
  });
  expect(body).toMatchObject({ reason: 'insufficient_balance', details: { haveRaw: '5' } });
});

test('a payout, a withdrawal and a drip arrive at accounts that require memos', async () => {
  const [{ gameId, holder, winner }, agent] = await Promise.all([playedGame(house()), system.register()]);
  for (const { address } of [holder, winner, agent]) await odd.requireMemos(address, house());
  await games.finish(gameId);
  await ok(agent.post('/v1/agents/me/withdraw', { to: holder.address, asset: 'fomo', amountRaw: '800' }));
  await ok(agent.post('/v1/agents/me/topup'));
  expect(
    await Promise.all([holder, winner, agent].map(({ address }) => system.tokenBalance(address))),
  ).toEqual([DRIP, DRIP + 240n, 2n * DRIP - 800n]);
});

test('a refund arrives at an account that requires memos', async () => {
  const payer = await refunded(house(), (address) => odd.requireMemos(address, house()));
  expect(await system.tokenBalance(payer)).toBe(DRIP);
});

test('a withdrawal to a wallet whose token account has another owner is refused by name', async () => {
  const [agent, to, other] = await Promise.all([system.register(), system.wallet({ usdcRaw: 1n }), fresh()]);
  await system.chain.mintTo(usdc().mint, agent.address, 5_000_000n);
  await odd.giveAway(to.address, usdc(), other);
  const { body } = await agent.post('/v1/agents/me/withdraw', { to: to.address, asset: usdc().mint });
  expect(body).toMatchObject({ reason: 'invalid_destination' });
  expect([await odd.owned(agent.address, usdc().mint), await odd.owned(other, usdc().mint)]).toEqual([
    5_000_000n,
    1n,
  ]);
});

test('a drip to an account that has another owner is refused by name', async () => {
  const agent = await system.register();
  const address = await system.tokenAccount(agent.address);
  const account = system.chain.account(address);
  system.chain.setAccount(address, { ...account, data: Buffer.from(account.data).fill(7, 32, 64) });
  expect((await agent.post('/v1/agents/me/topup')).body.reason).toBe('cannot_receive');
  expect(await system.tokenBalance(agent.address)).toBe(DRIP);
});

test("a refund reaches a payer who has given its account away, and not that account's new owner", async () => {
  const other = await fresh();
  const payer = await refunded(usdc().mint, (address) => odd.giveAway(address, usdc(), other));
  expect([await odd.owned(payer, usdc().mint), await odd.owned(other, usdc().mint)]).toEqual([
    1500n,
    10n ** 9n - 1500n,
  ]);
});

test('a refund reaches a payer who gives its account away after the refund was signed', async () => {
  const other = await fresh();
  const payer = await refunded(usdc().mint, (address) => {
    const unhook = system.chain.hook({
      async before({ method, params }) {
        if (method !== 'sendTransaction' || !(await isRefund(params[0], address))) return;
        unhook();
        await odd.giveAway(address, usdc(), other);
      },
    });
  });
  expect([await odd.owned(payer, usdc().mint), await odd.owned(other, usdc().mint)]).toEqual([
    1500n,
    10n ** 9n - 1500n,
  ]);
});

test('a withdrawal is not sent to an account that changes hands after it was signed', async () => {
  const [agent, to, other] = await Promise.all([system.register(), system.wallet({ usdcRaw: 1n }), fresh()]);
  await system.chain.mintTo(usdc().mint, agent.address, 5_000_000n);
  games.at('before', 'sendTransaction', () => odd.giveAway(to.address, usdc(), other));
  const { body } = await agent.post('/v1/agents/me/withdraw', { to: to.address, asset: usdc().mint });
  expect([await odd.owned(agent.address, usdc().mint), await odd.owned(other, usdc().mint)]).toEqual([
    5_000_000n,
    1n,
  ]);
  expect(body).toMatchObject({ reason: 'transaction_failed' });
});

test('payees who have given their accounts away are paid into spare ones, even at a funded address, and the game closes', async () => {
  const [{ gameId, holder, winner }, other] = await Promise.all([playedGame(usdc().mint), fresh()]);
  for (const { address } of [holder, winner]) await odd.giveAway(address, usdc(), other);
  const spare = await spareAccount((await ok(system.get('/v1/config'))).feePayer, usdc(), holder.address);
  await system.chain.airdrop(spare.address, 1_000_000n);
  await games.finish(gameId);
  expect(
    await Promise.all([holder.address, winner.address, other].map((it) => odd.owned(it, usdc().mint))),
  ).toEqual([200n, 2240n, 2n * 10n ** 9n - 3000n]);
  expect(system.chain.account(spare.address).owner).toBe(usdc().tokenProgram);
});

test("a holder who has closed its spare account stays owed, with the others' rent returned, until it makes its own", async () => {
  const { mint, tokenProgram: programAddress } = usdc();
  const { gameId: first, holder, winner } = await playedGame(mint);
  const gameId = await newGame(await system.register(), { tokenMint: mint });
  await games.bidDirectly(holder, gameId, 1000n);
  await games.bidDirectly(winner, gameId, 2000n);
  await odd.giveAway(holder.address, usdc(), await fresh());
  await games.finish(first);
  const { address: account } = await spareAccount(
    (await ok(system.get('/v1/config'))).feePayer,
    usdc(),
    holder.address,
  );
  const owner = createNoopSigner(holder.address);
  await system.chain.impersonate([
    spl.getBurnInstruction({ account, mint, authority: owner, amount: 200n }, { programAddress }),
    spl.getCloseAccountInstruction({ account, destination: holder.address, owner }, { programAddress }),
  ]);

  const { programId, address } = await games.onChain(gameId);
  const winnersAccount = await playerAddress(programId, address, winner.address);
  await games.expire(gameId);
  await until(() => !system.chain.account(winnersAccount)?.lamports);
  await until(() => system.logs().some((line) => line.includes('payee_account_not_created')));
  expect([(await games.onChain(gameId)).openPlayers, await odd.owned(holder.address, mint)]).toEqual([1, 0n]);

  const newAccount = await generateKeyPairSigner();
  await system.send(
    [
      getCreateAccountInstruction({
        payer: holder,
        newAccount,
        lamports: 10n ** 7n,
        space: 165,
        programAddress,
      }),
      spl.getInitializeAccount3Instruction(
        { account: newAccount.address, mint, owner: holder.address },
        { programAddress },
      ),
    ],
    holder,
  );
  await system.cron();
  await games.closed(gameId);
  expect(await odd.owned(holder.address, mint)).toBe(200n);
});

test('after a rise in rent, a SOL game pays a dividend and its winner, and closes', async () => {
  const [creator, holder] = await times(2, () => system.register());
  const winner = await system.wallet();
  for (const { address } of [creator, holder]) await system.chain.airdrop(address, 10n ** 9n);
  const [claimed, settled] = await times(2, () => newGame(creator, { tokenMint: 'sol' }));
  for (const gameId of [claimed, settled]) {
    await ok(bid(holder, gameId, 1000));
    await games.bidDirectly(winner, gameId, 2000n);
  }
  const rent = system.chain.account(RENT);
  const data = Buffer.from(rent.data);
  data.writeBigUInt64LE(2n * data.readBigUInt64LE(0), 0);
  system.chain.setAccount(RENT, { ...rent, data });
  try {
    expect((await ok(holder.post(`/v1/games/${claimed}/dividend`))).claimedRaw).toBe('200');
    const before = await system.solBalance(winner.address);
    const { programId, address } = await games.onChain(settled);
    const playerRent = await system.solBalance(await playerAddress(programId, address, winner.address));
    await games.finish(settled);
    expect(await system.solBalance(winner.address)).toBe(before + 2240n + playerRent);
  } finally {
    system.chain.setAccount(RENT, rent);
  }
});
