/** Wallets whose token accounts are in an awkward state just when the broker has to pay them. */
import type { Address } from '@solana/kit';
import { tokenAccountAddress } from '../../../program/client/addresses.ts';
import type { Token } from '../../../program/client/state.ts';
import { readTokenAccount } from '../../localnet/token-layout.ts';
import { bidFromOwnWallet, gameForOwnWallet } from './bids.ts';
import type { Stranger } from './cast.ts';
import { bidOnChain } from './outsider.ts';
import { unpaidIn } from './payees.ts';
import { putRight, quirksOf, spoil } from './quirks.ts';
import type { World } from './world.ts';

const STAKE_RAW = 10n ** 12n;
/** How long after a deadline a payee with no token account notices, and opens one. */
const NOTICE_SEC = 4;

export function tokensOf({ cast, system: { config } }: World): Token[] {
  return [config.houseToken, config.usdc, cast.feeToken];
}

export async function spoilAll(world: World, { address, quirk }: Stranger): Promise<void> {
  for (const token of tokensOf(world))
    if (quirksOf(world.system, token).includes(quirk)) await spoil(world.system, address, token, quirk);
}

/** Gets a key in each keys game in a token, so that the game owes it a dividend. The outsider pays for it. */
export async function takeKeys(world: World, bidder: Address, taken: Set<number>): Promise<void> {
  for (const game of await world.table.live()) {
    if (!game.token || game.mode !== 'keys' || taken.has(game.gameId)) continue;
    taken.add(game.gameId);
    await bidOnChain(world, game, { bidder, overMinimumRaw: 500_000n });
  }
}

/** Pays for a bid. As soon as the payment lands it is outbid and spoils its account, which the refund then meets. */
export async function courtRefund(world: World, stranger: Stranger): Promise<void> {
  const { system, table } = world;
  for (const token of tokensOf(world)) await putRight(system, stranger.address, token);
  const game = await gameForOwnWallet(world);
  if (!game?.token) return;
  await system.chain.mintTo(game.token.mint, stranger.address, STAKE_RAW);
  const account = await tokenAccountAddress(stranger.address, game.token);
  const balanceRaw = () => readTokenAccount(system.chain.account(account))?.amount ?? 0n;
  const stakeRaw = balanceRaw();
  const unhook = system.chain.hook({
    async after({ method }) {
      if (method !== 'sendTransaction' || balanceRaw() >= stakeRaw) return;
      unhook();
      const latest = (await table.open()).find(({ gameId }) => gameId === game.gameId);
      if (latest) await bidOnChain(world, latest, { overMinimumRaw: 6_000_000n });
      await spoilAll(world, stranger);
    },
  });
  await bidFromOwnWallet(world, stranger, game, 5_000_000n).finally(unhook);
  await spoilAll(world, stranger);
}

/** Payees that the broker has given no token account open their own in the end, so that games do not pile up. */
export async function openOwnAccounts(world: World): Promise<void> {
  const { system, table } = world;
  for (const game of await table.open()) {
    if (!game.token || !game.settled || system.chain.now() < game.deadline + NOTICE_SEC) continue;
    for (const payee of await unpaidIn(system, game)) {
      const isMissing = !system.chain.account(await tokenAccountAddress(payee, game.token));
      if (isMissing && payee !== world.cast.farmer.address) await putRight(system, payee, game.token);
    }
  }
}
