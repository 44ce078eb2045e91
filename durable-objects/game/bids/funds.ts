import type { Address } from '@solana/kit';
import { readHolding, SOL } from '../../../program/chain/tokens.ts';
import { LAMPORTS_PER_SIGNATURE } from '../../../program/chain/transactions.ts';
import { tokenAccountAddress } from '../../../program/client/addresses.ts';
import { type Failure, failure } from '../../../schema/errors.ts';
import type { GameContext } from '../context.ts';

/** What keeps a managed wallet from sending `sentRaw` to the game and `feeRaw` in house tokens, if anything does. */
export type Shortfall = (bidder: Address, sentRaw: bigint, feeRaw: bigint) => Failure | undefined;

/** Reads what all the bidders hold in one go. */
export async function readFunds(
  { broker: { chain, settings }, store }: GameContext,
  bidders: Address[],
): Promise<Shortfall> {
  const { houseToken } = settings;
  const { token } = store.game;
  const assets = [null, houseToken, ...(token && token.mint !== houseToken.mint ? [token] : [])];
  const owners = [...new Set(bidders)];
  const accounts = await chain.accounts(
    await Promise.all(
      owners.flatMap((owner) => assets.map((asset) => (asset ? tokenAccountAddress(owner, asset) : owner))),
    ),
  );
  const leastLamports = (await chain.rent(0)) + 2n * LAMPORTS_PER_SIGNATURE;

  return (bidder, sentRaw, feeRaw) =>
    assets
      .map((asset, index) => {
        const account = accounts[owners.indexOf(bidder) * assets.length + index];
        const holding = readHolding(account);
        const haveRaw = (asset ? holding?.amountRaw : account?.lamports) ?? 0n;
        const needRaw =
          (asset?.mint === token?.mint ? sentRaw : 0n) +
          (asset === houseToken ? feeRaw : asset ? 0n : leastLamports);
        const details = { asset: asset?.mint ?? SOL, haveRaw: String(haveRaw), needRaw: String(needRaw) };
        if (haveRaw < needRaw) return failure('insufficient_balance', undefined, details);
        return holding?.frozen && needRaw > 0n ? failure('account_frozen') : undefined;
      })
      .find(Boolean);
}
