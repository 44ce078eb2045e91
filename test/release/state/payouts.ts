import type { Address } from '@solana/kit';
import type { Game } from './scene.ts';

const DOUBLING_BIDS_AT_RISK = 5;

/** What a game with the default settings pays out, worked out from docs/rules.md and not by the broker's code. */
export function payoutsOf({ mode, bids }: Game, creator: Address, devWallet: Address): [Address, bigint][] {
  const winner = bids.at(-1).bidder;
  if (mode === 'doubling') {
    if (bids.length > DOUBLING_BIDS_AT_RISK) throw new Error('Royalties are not worked out here.');
    const potRaw = bids.reduce((sum, { amountRaw }) => sum + BigInt(amountRaw), 0n);
    return [
      [devWallet, potRaw / 10n],
      [winner, potRaw - potRaw / 10n],
    ];
  }

  const dividends: [Address, bigint][] = [];
  let potRaw = 0n;
  let carryRaw = 0n;
  for (const [keys, { amountRaw }] of bids.entries()) {
    const dividendRaw = keys > 0 ? BigInt(amountRaw) / 10n : 0n;
    potRaw += BigInt(amountRaw) - dividendRaw;
    if (keys === 0) continue;
    const sharedRaw = dividendRaw + carryRaw;
    for (const { bidder } of bids.slice(0, keys)) dividends.push([bidder, sharedRaw / BigInt(keys)]);
    carryRaw = sharedRaw % BigInt(keys);
  }
  potRaw += carryRaw;
  const creatorRaw = potRaw / 20n;
  // With no referrer, the dev wallet takes that twentieth too.
  const devRaw = potRaw / 10n + potRaw / 20n;
  return [...dividends, [creator, creatorRaw], [devWallet, devRaw], [winner, potRaw - creatorRaw - devRaw]];
}
