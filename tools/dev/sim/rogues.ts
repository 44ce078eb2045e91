/** Players whose aim is to harm the others or the operator. */
import { setTimeout as sleep } from 'node:timers/promises';
import { type Address, getAddressDecoder } from '@solana/kit';
import { effectiveMin } from '../../../program/client/rules.ts';
import { MAX_UNSETTLED_PER_PAYER } from '../../../schema/limits.ts';
import { bidFromOwnWallet, bidPlainly, gameForOwnWallet } from './bids.ts';
import { createGame, MIN_BID_RAW } from './moves.ts';
import { bidOnChain } from './outsider.ts';
import { canReceive, spoil } from './quirks.ts';
import type { World } from './world.ts';

const UNFUNDED_BIDS = 8;
const UNAFFORDABLE_RAW = 10n ** 16n;
const STALLED_PAYMENTS = MAX_UNSETTLED_PER_PAYER + 2;
const FARM_ROUND_SEC = 3;
const FARM_LAMPORTS = 10n ** 9n;
const HARVEST_MS = 8000;
const DUST_WALLETS = 6;

/** Fills a game's queue with bids that would outprice everyone, and that it cannot pay for. */
export async function starve(world: World): Promise<void> {
  const game = world.random.pick(await world.table.live());
  if (!game) return;
  const bid = () => bidPlainly(world, world.cast.pauper, 'managed', game, { amountRaw: UNAFFORDABLE_RAW });
  await Promise.all(Array.from({ length: UNFUNDED_BIDS }, bid));
}

/** Offers more payments than a wallet may have unsettled, each beating the last, and no block takes them for a while. */
export async function stall(world: World): Promise<void> {
  const { cast, random, system } = world;
  const game = await gameForOwnWallet(world);
  if (!game) return;
  const fault = system.chain.addFault({ kind: 'drop', account: cast.staller.address });
  const bid = (_: unknown, index: number) =>
    bidFromOwnWallet(world, cast.staller, game, effectiveMin(game) / 2n + BigInt(index));
  const bids = Promise.all(Array.from({ length: STALLED_PAYMENTS }, bid));
  // The longer stalls outlast the broker's wait, so those payments land after their bids have failed.
  await Promise.race([bids, sleep(random.int(2000, 12_000), undefined, { ref: false })]).finally(
    fault.remove,
  );
  await bids;
}

/** Wins a game of its own after withdrawing all, which closes its token account, so the prize needs a new one. */
export async function farmOwnRent(world: World): Promise<void> {
  const { cast, client, random, system, table } = world;
  const { farmer, outsider } = cast;
  const { usdc } = system.config;
  const withdrawAll = (asset: string) =>
    client.ask({
      path: '/v1/agents/me/withdraw',
      body: { to: outsider.address, asset, all: true },
      headers: farmer.headers,
    });
  await system.chain.airdrop(farmer.address, FARM_LAMPORTS);
  await system.chain.mintTo(usdc.mint, farmer.address, 2n * MIN_BID_RAW);
  const rules = { minBidRaw: MIN_BID_RAW, roundDurationSec: FARM_ROUND_SEC, antiSnipeThresholdSec: 0 };
  const created = await createGame(world, farmer, { tokenMint: usdc.mint, ...rules });
  const game = (await table.open()).find(({ gameId }) => gameId === created?.gameId);
  if (!game) return;
  await bidPlainly(world, farmer, 'managed', game);
  await withdrawAll(usdc.mint);
  // With no SOL it cannot pay for the new account, and has to borrow.
  if (random.chance(0.5)) await withdrawAll('sol');
  const giveUpAt = Date.now() + HARVEST_MS;
  while (!(await canReceive(system, farmer.address, usdc)) && Date.now() < giveUpAt) await sleep(200);
  await withdrawAll(usdc.mint);
}

/** Buys keys for wallets that have no token account, and closes any that the broker opens for them. */
export async function farmGifts(world: World, wallets: Address[]): Promise<void> {
  const { random, system } = world;
  const { houseToken, usdc } = system.config;
  if (wallets.length < DUST_WALLETS) wallets.push(getAddressDecoder().decode(random.bytes()));
  const game = await gameForOwnWallet(world);
  if (game?.mode === 'keys')
    await bidOnChain(world, game, { bidder: random.pick(wallets), overMinimumRaw: 100_000n });
  for (const wallet of wallets)
    for (const token of [houseToken, usdc]) await spoil(system, wallet, token, 'closed');
}
