import { type Address, address, getAddressEncoder } from '@solana/kit';
import { getAllocateInstruction, getAssignInstruction } from '@solana-program/system';
import * as spl from '@solana-program/token-2022';
import { describe, expect, test } from 'vitest';
import { PLAYER_SIZE } from '../../program/client/accounts.ts';
import { configAddress, playerAddress, tokenAccountAddress } from '../../program/client/addresses.ts';
import type { BatchBid } from '../../program/client/batch.ts';
import { getGameDecoder, getGameEncoder } from '../../program/client/generated/accounts/index.ts';
import { owedTo } from '../../program/client/rules.ts';
import type { Token } from '../../program/client/state.ts';
import {
  batchBid,
  SYSTEM_PROGRAM,
  TOKEN_2022_PROGRAM,
  TOKEN_PROGRAM,
} from '../../tools/dev/program/sandbox.ts';
import { ASSETS, type Asset, batchScene, fatesOf, payAll, settle, U64_MAX } from './scenes.ts';

const CLOCK = address('SysvarC1ock11111111111111111111111111111111');
const TOKENS = ['Token', 'Token-2022'] as const;
const REPAY = 5000n;
/** What the second bid of a game pays. */
const PRICE = 1001n;
const AMOUNT_AT = 64;
const MULTISIG_BYTES = 355;

/** Wallet `b` bids between `a` and `c`, with a fee and a repayment. */
async function stage(asset: Asset) {
  const base = await batchScene(asset, { minBidRaw: 1000n });
  const { box, game, b, fee } = base;
  const rentOf = (bytes: number) => box.svm.minimumBalanceForRentExemption(BigInt(bytes));
  const asToken = base.token ?? fee.token;
  const accountOf = (token: Token) => tokenAccountAddress(b.address, token);
  return {
    ...base,
    /** The game's token, or the fee's in a SOL game, and `b`'s account of it. */
    token: asToken,
    source: await accountOf(asToken),
    feeSource: await accountOf(fee.token),
    via: { programAddress: asToken.tokenProgram },
    stake: game.token ? 0n : PRICE,
    walletRent: rentOf(0),
    playerRent: rentOf(PLAYER_SIZE),
    playerOf: (wallet: Address) => playerAddress(box.programId, game.address, wallet),
    setTokens: (account: Address, amount: bigint) =>
      box.editAccount(account, (data) => new DataView(data.buffer).setBigUint64(AMOUNT_AT, amount, true)),
    freeze: (account: Address, { mint, tokenProgram }: Token) =>
      box.run(
        spl.getFreezeAccountInstruction(
          { account, mint, owner: box.authority },
          { programAddress: tokenProgram },
        ),
      ),
  };
}

type Stage = Awaited<ReturnType<typeof stage>>;
type Case = {
  name: string;
  fate: string;
  assets?: readonly Asset[];
  arrange?: (s: Stage) => unknown;
  terms?: (s: Stage) => Partial<BatchBid> | Promise<Partial<BatchBid>>;
};

const feeInGameToken = (s: Stage) => ({ fee: { ...s.fee, token: s.token } });
const approveSelf = (s: Stage, amount: bigint) =>
  s.box.run(
    spl.getApproveInstruction({ source: s.source, owner: s.b, delegate: s.b.address, amount }, s.via),
  );
/** Leaves `b` with `left` lamports once it has paid for everything. */
const leave = (s: Stage, left: bigint) =>
  s.box.setLamports(s.b.address, s.stake + REPAY + s.playerRent + left);

async function guard(s: Stage, token: Address) {
  const newExtensionTypes = [spl.ExtensionType.CpiGuard];
  await s.box.run(
    spl.getReallocateInstruction({ token, owner: s.b, payer: s.box.feePayer, newExtensionTypes }),
    spl.getEnableCpiGuardInstruction({ token, owner: s.b }),
  );
}

const toCreator = (s: Stage) => ({ fee: { ...s.fee, to: s.creator.address } });
const openDestination = (s: Stage) => s.box.openTokenAccount(s.creator.address, s.fee.token);

const CASES: Case[] = [
  { name: 'is outpriced', fate: 'below_minimum', terms: () => ({ ceilingRaw: PRICE - 1n }) },
  { name: 'expects another number', fate: 'bid_count_mismatch', terms: () => ({ expectedBidCount: 1 }) },
  { name: 'expects its number', fate: 'landed', terms: () => ({ expectedBidCount: 2 }) },
  { name: 'offers all of u64', fate: 'insufficient_balance', terms: () => ({ floorRaw: U64_MAX }) },
  { name: 'repays all of u64', fate: 'insufficient_balance', terms: () => ({ repayLamports: U64_MAX }) },

  {
    name: 'is one token short',
    fate: 'insufficient_balance',
    assets: TOKENS,
    arrange: (s) => s.setTokens(s.source, PRICE - 1n),
  },
  {
    name: 'spends its last token',
    fate: 'landed',
    assets: TOKENS,
    arrange: (s) => s.setTokens(s.source, PRICE),
  },
  {
    name: 'is one short of its fee',
    fate: 'insufficient_balance',
    arrange: (s) => s.setTokens(s.feeSource, s.fee.amountRaw - 1n),
  },
  {
    name: 'is one short of bid and fee in one account',
    fate: 'insufficient_balance',
    assets: TOKENS,
    terms: feeInGameToken,
    arrange: (s) => s.setTokens(s.source, PRICE + s.fee.amountRaw - 1n),
  },
  {
    name: 'has just enough for bid and fee in one account',
    fate: 'landed',
    assets: TOKENS,
    terms: feeInGameToken,
    arrange: (s) => s.setTokens(s.source, PRICE + s.fee.amountRaw),
  },
  { name: 'has no token account', fate: 'insufficient_balance', terms: (s) => ({ funder: s.box.wallet() }) },
  {
    name: 'closed its token account',
    fate: 'insufficient_balance',
    arrange: async (s) => {
      s.setTokens(s.source, 0n);
      await s.box.run(
        spl.getCloseAccountInstruction({ account: s.source, destination: s.b.address, owner: s.b }, s.via),
      );
      s.box.setLamports(s.source, s.walletRent);
    },
  },
  { name: 'has a frozen source', fate: 'account_frozen', arrange: (s) => s.freeze(s.source, s.token) },
  {
    name: 'has a frozen fee source',
    fate: 'account_frozen',
    arrange: (s) => s.freeze(s.feeSource, s.fee.token),
  },
  {
    name: 'gave its token account away',
    fate: 'insufficient_balance',
    assets: ['Token'],
    arrange: (s) =>
      s.box.run(
        spl.getSetAuthorityInstruction(
          {
            owned: s.source,
            owner: s.b,
            authorityType: spl.AuthorityType.AccountOwner,
            newAuthority: s.a.address,
          },
          s.via,
        ),
      ),
  },
  {
    name: 'has a guarded source',
    fate: 'account_frozen',
    assets: ['Token-2022'],
    arrange: (s) => guard(s, s.source),
  },
  { name: 'has a guarded fee source', fate: 'account_frozen', arrange: (s) => guard(s, s.feeSource) },
  {
    name: 'has a non-transferable source',
    fate: 'account_frozen',
    assets: ['Token-2022'],
    arrange: (s) => s.box.addExtension(s.source, spl.ExtensionType.NonTransferableAccount, 0),
  },
  {
    name: 'is its own delegate for too little',
    fate: 'insufficient_balance',
    arrange: (s) => approveSelf(s, 1n),
  },
  {
    name: 'is its own delegate for the bid but not the fee',
    fate: 'insufficient_balance',
    assets: TOKENS,
    terms: feeInGameToken,
    arrange: (s) => approveSelf(s, PRICE + 1n),
  },
  { name: 'is its own delegate for enough', fate: 'landed', arrange: (s) => approveSelf(s, PRICE) },

  { name: 'pays its fee to a missing account', fate: 'cannot_receive', terms: toCreator },
  {
    name: 'pays its fee to a frozen account',
    fate: 'account_frozen',
    terms: toCreator,
    arrange: async (s) => s.freeze(await openDestination(s), s.fee.token),
  },
  {
    name: 'pays its fee to an account that requires memos',
    fate: 'cannot_receive',
    terms: toCreator,
    arrange: async (s) => {
      await openDestination(s);
      await s.box.requireMemos(s.creator, s.fee.token);
    },
  },
  {
    name: 'pays its fee to an account that takes only confidential transfers',
    fate: 'cannot_receive',
    terms: toCreator,
    arrange: async (s) =>
      s.box.addExtension(await openDestination(s), spl.ExtensionType.ConfidentialTransferAccount, 295),
  },
  { name: 'pays its fee to itself', fate: 'landed', terms: (s) => ({ fee: { ...s.fee, to: s.b.address } }) },

  { name: 'has no SOL', fate: 'insufficient_balance', arrange: (s) => s.box.setLamports(s.b.address, 0n) },
  { name: 'is one lamport short', fate: 'insufficient_balance', arrange: (s) => leave(s, -1n) },
  { name: 'would keep one lamport', fate: 'insufficient_balance', arrange: (s) => leave(s, 1n) },
  {
    name: 'would keep just under the rent minimum',
    fate: 'insufficient_balance',
    arrange: (s) => leave(s, s.walletRent - 1n),
  },
  { name: 'keeps nothing', fate: 'landed', arrange: (s) => leave(s, 0n) },
  { name: 'keeps the rent minimum', fate: 'landed', arrange: (s) => leave(s, s.walletRent) },
  {
    name: 'is funded by an account of another program',
    fate: 'insufficient_balance',
    arrange: (s) => s.box.run(getAssignInstruction({ account: s.b, programAddress: TOKEN_PROGRAM })),
  },
  {
    name: 'is funded by an account with data, and owes no lamports',
    fate: 'insufficient_balance',
    terms: () => ({ repayLamports: 0n }),
    arrange: async (s) => {
      await s.box.run(getAllocateInstruction({ newAccount: s.b, space: 8 }));
      s.box.setLamports(await s.playerOf(s.b.address), s.playerRent);
    },
  },
  {
    name: 'is funded by a multisig, and owes no lamports',
    fate: 'insufficient_balance',
    terms: () => ({ repayLamports: 0n, rent: 'lent' }),
    arrange: async (s) => {
      await s.box.run(
        getAllocateInstruction({ newAccount: s.b, space: MULTISIG_BYTES }),
        getAssignInstruction({ account: s.b, ...s.via }),
      );
      // One of one members must sign.
      s.box.editAccount(s.b.address, (data) =>
        data.set([1, 1, 1, ...getAddressEncoder().encode(s.creator.address)]),
      );
    },
  },
  {
    name: 'has a part-funded player address',
    fate: 'landed',
    arrange: async (s) => s.box.setLamports(await s.playerOf(s.b.address), s.walletRent),
  },
  {
    name: 'has an over-funded player address',
    fate: 'landed',
    arrange: async (s) => s.box.setLamports(await s.playerOf(s.b.address), 10n ** 10n),
  },

  { name: 'is for the game', fate: 'wrong_account', terms: (s) => ({ bidder: s.game.address }) },
  { name: 'is for the vault', fate: 'wrong_account', terms: (s) => ({ bidder: s.game.vault }) },
  { name: 'is for the all-zero address', fate: 'wrong_account', terms: () => ({ bidder: SYSTEM_PROGRAM }) },
  { name: 'refers itself', fate: 'invalid_referrer', terms: (s) => ({ referrer: s.b.address }) },
  { name: 'is referred by the game', fate: 'invalid_referrer', terms: (s) => ({ referrer: s.game.address }) },
  { name: 'is referred by the vault', fate: 'invalid_referrer', terms: (s) => ({ referrer: s.game.vault }) },
  {
    name: 'is referred by the all-zero address',
    fate: 'invalid_referrer',
    terms: () => ({ referrer: SYSTEM_PROGRAM }),
  },
  {
    name: 'is referred by a program',
    fate: 'invalid_referrer',
    assets: ['SOL'],
    terms: () => ({ referrer: TOKEN_2022_PROGRAM }),
  },
  {
    name: 'is referred by a sysvar',
    fate: 'invalid_referrer',
    assets: ['SOL'],
    terms: () => ({ referrer: CLOCK }),
  },
  {
    name: 'is referred by the config',
    fate: 'landed',
    terms: async (s) => ({ referrer: await configAddress(s.box.programId) }),
  },
  { name: 'is referred by the fence key', fate: 'landed', terms: (s) => ({ referrer: s.fenceKey.address }) },
  { name: 'is referred by the fee mint', fate: 'landed', terms: (s) => ({ referrer: s.fee.token.mint }) },
  {
    name: "is referred by the next bid's player address",
    fate: 'landed',
    terms: async (s) => ({ referrer: await s.playerOf(s.c.address) }),
  },
  {
    name: "is referred by the next bid's token account",
    fate: 'landed',
    terms: async (s) => ({ referrer: await tokenAccountAddress(s.c.address, s.token) }),
  },
];

describe.each(ASSETS)('in %s', (asset) => {
  const cases = CASES.filter(({ assets = ASSETS }) => assets.includes(asset));

  test.each(cases)('the neighbours land around a bid that $name: $fate', async ({ fate, arrange, terms }) => {
    const s = await stage(asset);
    const { box, game, a, b, c, fenceKey, fee } = s;
    await arrange?.(s);
    const charges = { fee, repayLamports: REPAY };
    const [first, last] = [batchBid(a, charges), batchBid(c, charges)];
    const batch = await box.batch(game, fenceKey, [
      first,
      batchBid(b, { ...charges, ...(await terms?.(s)) }),
      last,
    ]);
    if (fate !== 'landed')
      expect(await box.simulate(batch)).toEqual(await box.simulate(box.batch(game, fenceKey, [first, last])));

    const { events } = await box.run(batch);
    expect(fatesOf(box, game)).toEqual(['landed', fate, 'landed']);
    const bidders = fate === 'landed' ? [a, b, c] : [a, c];
    expect(events).toMatchObject(
      bidders.map(({ address }, i) => ({ bidder: address, n: i + 1, seq: i + 2 })),
    );
    expect(box.read(game)).toMatchObject({ seq: bidders.length + 1, openPlayers: bidders.length });
    expect(box.vaultBalance(game)).toBe(fate === 'landed' ? 3003n : 2001n);
  });

  test('a bid that lands pays the vault, the fee, the repayment and the rent, and the game plays out', async () => {
    const { box, game, b, fenceKey, fee, source, feeSource, playerRent, playerOf } = await stage(asset);
    const batch = await box.batch(game, fenceKey, [batchBid(b, { fee, repayLamports: REPAY })]);
    expect((await box.simulate(batch)).moved).toEqual({
      ...(game.token && { [source]: [0n, -1000n] }),
      [game.vault]: game.token ? [0n, 1000n] : [1000n, 0n],
      [b.address]: [-REPAY - playerRent - (game.token ? 0n : 1000n), 0n],
      [fenceKey.address]: [REPAY, 0n],
      [await playerOf(b.address)]: [playerRent, 0n],
      [feeSource]: [0n, -fee.amountRaw],
      [await tokenAccountAddress(fee.to, fee.token)]: [0n, fee.amountRaw],
    });
    await box.run(batch);
    await settle(box, game);
    expect(await payAll(box, game)).toEqual([800n, 50n, 150n]);
  });

  test('a funder that bids twice is held to what its first bid left, and opens one player', async () => {
    const { box, game, b, c, fenceKey, fee, feeSource, setTokens } = await stage(asset);
    setTokens(feeSource, 2n * fee.amountRaw);
    await box.run(
      box.batch(
        game,
        fenceKey,
        [b, b, b, c].map((wallet) => batchBid(wallet, { fee })),
      ),
    );
    expect(fatesOf(box, game)).toEqual(['landed', 'landed', 'insufficient_balance', 'landed']);
    expect(box.read(game).openPlayers).toBe(2);
    expect((await box.player(game, b.address)).keys).toBe(2);
  });

  test('every bid is skipped once the game has expired, and once it is settled', async () => {
    const { box, game, a, b, fenceKey, fee } = await stage(asset);
    await box.run(box.bid(game, a, 1000n));
    for (const [reason, advance] of [
      ['expired', () => box.expire(game)],
      ['round_settled', () => settle(box, game)],
    ] as const) {
      await advance();
      const before = box.read(game);
      const batch = await box.batch(
        game,
        fenceKey,
        [a, b].map((wallet) => batchBid(wallet, { fee, repayLamports: REPAY })),
      );
      expect((await box.simulate(batch)).moved).toEqual({});
      expect((await box.run(batch)).events).toEqual([]);
      expect(fatesOf(box, game)).toEqual([reason, reason]);
      expect(box.read(game)).toEqual(before);
    }
  });

  test.each([
    { rent: 'funder', isShort: false, fate: 'landed' },
    { rent: 'funder', isShort: true, fate: 'insufficient_balance' },
    { rent: 'lent-if-short', isShort: false, fate: 'landed' },
    { rent: 'lent-if-short', isShort: true, fate: 'borrowed' },
    { rent: 'lent', isShort: false, fate: 'borrowed' },
    { rent: 'lent', isShort: true, fate: 'borrowed' },
  ] as const)(
    'rent from $rent, with the funder short: $isShort, gives $fate',
    async ({ rent, isShort, fate }) => {
      const { box, game, b, fenceKey, walletRent, playerRent } = await stage(asset);
      if (isShort) box.setLamports(b.address, walletRent + 10_000n);
      const before = box.lamports(fenceKey.address);
      await box.run(box.batch(game, fenceKey, [batchBid(b, { rent }), batchBid(b, { rent })]));
      expect(fatesOf(box, game)).toEqual([fate, fate === 'borrowed' ? 'landed' : fate]);
      expect(before - box.lamports(fenceKey.address)).toBe(fate === 'borrowed' ? playerRent : 0n);
      if (fate === 'insufficient_balance') return;
      expect((await box.player(game, b.address)).rentPayer).toBe(
        (fate === 'borrowed' ? fenceKey : b).address,
      );
    },
  );

  test('the fence key lends only what leaves it its own rent', async () => {
    const { box, game, a, b, fenceKey, walletRent, playerRent } = await stage(asset);
    const bids = [batchBid(b, { rent: 'lent', repayLamports: REPAY }), batchBid(a)];
    for (const [left, fate] of [
      [0n, 'insufficient_balance'],
      [walletRent - 1n, 'insufficient_balance'],
      [walletRent, 'borrowed'],
    ] as const) {
      box.setLamports(fenceKey.address, playerRent + left);
      await box.run(box.batch(game, fenceKey, bids));
      expect(fatesOf(box, game)).toEqual([fate, 'landed']);
    }
  });

  test('an empty fence key takes no repayment that is too small for its rent', async () => {
    const { box, game, a, b, fenceKey } = await stage(asset);
    box.setLamports(fenceKey.address, 0n);
    await box.run(box.batch(game, fenceKey, [batchBid(b, { repayLamports: REPAY }), batchBid(a)]));
    expect(fatesOf(box, game)).toEqual(['cannot_receive', 'landed']);
  });

  test.each(['funder', 'lent-if-short', 'lent'] as const)(
    'the fence key as funder, with rent from %s, pays stake and rent from one balance and does not repay itself',
    async (rent) => {
      const { box, game, a, b, walletRent, playerRent } = await stage(asset);
      await box.nameFenceKey(b);
      const floorRaw = 10n ** 7n;
      const cost = playerRent + (game.token ? 0n : floorRaw);
      const bids = [batchBid(b, { rent, floorRaw, repayLamports: REPAY }), batchBid(a)];
      for (const left of [-1n, REPAY, walletRent - 1n]) {
        box.setLamports(b.address, cost + left);
        await box.run(box.batch(game, b, bids));
        expect(fatesOf(box, game)).toEqual(['insufficient_balance', 'landed']);
      }
      box.setLamports(b.address, cost + walletRent);
      await box.run(box.batch(game, b, bids));
      expect(box.fence(game).fates).toMatchObject([{ landed: true }, { landed: true }]);
      expect(box.lamports(b.address)).toBe(walletRent);
    },
  );
});

test.each(TOKENS)('in %s, a frozen vault skips every bid', async (asset) => {
  const { box, game, token, a, b, fenceKey, fee, freeze } = await stage(asset);
  await freeze(game.vault, token);
  const batch = await box.batch(game, fenceKey, [batchBid(a, { fee }), batchBid(b, { fee })]);
  expect((await box.simulate(batch)).moved).toEqual({});
  await box.run(batch);
  expect(fatesOf(box, game)).toEqual(['account_frozen', 'account_frozen']);
});

test.each(['closed', 'with a delegate', 'with other decimals', 'with a transfer fee'] as const)(
  'a mint that is closed, or made again, before the first bid skips it: %s',
  async (change) => {
    const { box, fenceKey } = await stage('SOL');
    const authority = box.authority.address;
    const token = await box.createMint(TOKEN_2022_PROGRAM, [
      spl.extension('MintCloseAuthority', { closeAuthority: authority }),
    ]);
    const game = await box.create(token, { minBidRaw: 1000n });
    await box.run(
      spl.getCloseAccountInstruction({ account: token.mint, destination: authority, owner: box.authority }),
    );
    if (change === 'with a delegate')
      await box.initializeMint(token, [spl.extension('PermanentDelegate', { delegate: authority })]);
    if (change === 'with other decimals') await box.initializeMint({ ...token, decimals: 2 }, []);
    if (change === 'with a transfer fee') await box.initializeMint(token, [box.transferFee(100)]);
    const funder = change === 'closed' ? box.wallet() : await box.holder(token);
    await box.run(box.batch(game, fenceKey, [batchBid(funder)]));
    expect(fatesOf(box, game)).toEqual(['unsupported_mint']);
  },
);

test('a bid is skipped when the minimum is past u64', async () => {
  const { box, a, fenceKey } = await stage('SOL');
  const token = await box.createMint(TOKEN_PROGRAM);
  const whale = await box.holder(token, U64_MAX);
  const game = await box.create(token, { creator: whale, mode: 'doubling', initialBidRaw: 1n });
  await box.run(box.batch(game, fenceKey, [batchBid(whale, { floorRaw: 2n ** 63n }), batchBid(a)]));
  expect(fatesOf(box, game)).toEqual(['landed', 'overflow']);
});

test('a bid lands though it takes the dividend for a key past u64', async () => {
  const { box, game, a, b, c, fenceKey } = await stage('SOL');
  await box.run(box.bid(game, a, 1000n));
  box.editAccount(game.address, (data) => {
    const stored = getGameDecoder().decode(data);
    data.set(getGameEncoder().encode({ ...stored, divPerKeyRaw: U64_MAX - 500n }));
  });
  await box.run(box.batch(game, fenceKey, [batchBid(b, { floorRaw: 10_000n }), batchBid(c)]));
  expect(fatesOf(box, game)).toEqual(['landed', 'landed']);
  expect(box.read(game).divPerKeyRaw).toBe(999n);
  expect(owedTo(box.read(game), await box.player(game, b.address))).toBe(500n);
});
