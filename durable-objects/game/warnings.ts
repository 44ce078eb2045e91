/** What a player should know about a game before bidding in it. */
import { SOL_DECIMALS } from '../../program/chain/tokens.ts';
import { effectiveMin } from '../../program/client/rules.ts';
import type { Game } from '../../program/client/state.ts';
import type { Warning } from '../../schema/warnings.ts';
import type { GameRecord } from './game-store.ts';

const MANY_KEYS = 100;
/** That many keys are cheap if they cost less than one part in this of a whole token. */
const CHEAP_DIVISOR = 10n;

function hasCheapKeys(game: Game): boolean {
  if (game.mode !== 'keys' || game.dividendBps === 0) return false;
  const cheapRaw = 10n ** BigInt(game.token?.decimals ?? SOL_DECIMALS) / CHEAP_DIVISOR;
  const next = { ...game };
  let costRaw = 0n;
  for (let key = 0; key < MANY_KEYS && costRaw < cheapRaw; key++) {
    next.lastBidRaw = effectiveMin(next);
    next.totalBids++;
    costRaw += next.lastBidRaw;
  }
  return costRaw < cheapRaw;
}

export function warningsOf({ game, ending, mintPowers, transferFee }: GameRecord): Warning[] {
  if (ending) return [];
  const holds: Record<Warning, boolean | undefined> = {
    freeze_authority: mintPowers?.canFreeze,
    transfer_fee: !!transferFee && transferFee.bps > 0 && transferFee.maxRaw > 0n,
    fee_authority: mintPowers?.canSetFee,
    fee_scheduled: mintPowers?.feeWillRise,
    cheap_keys: !game.settled && hasCheapKeys(game),
  };
  return (Object.keys(holds) as Warning[]).filter((warning) => holds[warning]);
}
