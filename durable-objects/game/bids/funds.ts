/** What managed wallets hold, to say which of their bids the program would skip, and why. */

import type { Address } from '@solana/kit';
import { holdingOf, SOL } from '../../../program/chain/tokens.ts';
import { networkFeeLamports } from '../../../program/chain/transactions.ts';
import { PLAYER_SIZE } from '../../../program/client/accounts.ts';
import { playerAddress, tokenAccountAddress } from '../../../program/client/addresses.ts';
import { COMPUTE_UNITS } from '../../../program/client/instructions.ts';
import { type Failure, failure } from '../../../schema/errors.ts';
import type { GameContext } from '../context.ts';
import type { Bid } from './bid.ts';

/** `paysRent` says that nobody will lend the wallet the rent of a player account. */
type Need = { sentRaw: bigint; feeRaw: bigint; paysRent?: boolean };

/** What keeps the wallet from sending a bid to the game and a fee in house tokens, if anything does. */
export type Funds = (bidder: Address, need: Need) => Failure | undefined;

/** Reads what all the bidders hold in one go. */
export async function readFunds(
  { broker: { chain, settings }, hindsight, store }: GameContext,
  bidders: Address[],
): Promise<Funds> {
  const { houseToken } = settings;
  const { token, mode, programId, address } = store.game;
  const assets = [null, houseToken, ...(token && token.mint !== houseToken.mint ? [token] : [])];
  const owners = [...new Set(bidders)];
  const addressesOf = (owner: Address) => [
    ...assets.map((asset) => (asset ? tokenAccountAddress(owner, asset) : owner)),
    playerAddress(programId, address, owner),
  ];
  const [accounts, walletRent, playerRent] = await Promise.all([
    Promise.all(owners.flatMap(addressesOf)).then((addresses) => chain.accounts(addresses)),
    chain.rent(0),
    chain.rent(PLAYER_SIZE),
  ]);

  // A wallet that could not pay for a transaction of its own may be skipped in any batch.
  const loneFeeLamports = networkFeeLamports(2, COMPUTE_UNITS.placeBid, hindsight.lastMicroLamports);

  return (bidder, { sentRaw, feeRaw, paysRent }) => {
    const own = accounts.slice(owners.indexOf(bidder) * (assets.length + 1));
    const needsRent = paysRent && mode === 'keys' && own[assets.length]?.owner !== programId;
    const leastLamports = walletRent + loneFeeLamports + (needsRent ? playerRent : 0n);
    return assets
      .map((asset, index) => {
        const holding = holdingOf(bidder, own[index]);
        const haveRaw = (asset ? holding?.amountRaw : own[index]?.lamports) ?? 0n;
        const needRaw =
          (asset?.mint === token?.mint ? sentRaw : 0n) +
          (asset === houseToken ? feeRaw : asset ? 0n : leastLamports);
        const details = { asset: asset?.mint ?? SOL, haveRaw: String(haveRaw), needRaw: String(needRaw) };
        if (haveRaw < needRaw) return failure('insufficient_balance', undefined, details);
        return holding?.frozen && needRaw > 0n ? failure('account_frozen') : undefined;
      })
      .find(Boolean);
  };
}

/** A wallet that lacks only the rent is told why the broker would not lend it. */
export function lackOf(
  { broker }: GameContext,
  funds: Funds,
  { request, state }: Bid,
  sentRaw: bigint,
): Failure | undefined {
  const need = { sentRaw, feeRaw: request.payment ? 0n : broker.settings.BID_FEE_RAW };
  const whyNoLoan = state.grant?.whyNoLoan;
  return (
    funds(request.bidder, need) ??
    (whyNoLoan && funds(request.bidder, { ...need, paysRent: true }) && whyNoLoan)
  );
}
