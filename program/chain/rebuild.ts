/** Works out the events that were cut from a transaction's log, by playing its moves on the game before them. */
import type { Address } from '@solana/kit';
import { U64_MAX } from '../../schema/limits.ts';
import type { GameEvent } from '../client/events.ts';
import { type Move, movesOf, type Trace, type Transfer, transferOf } from '../client/moves.ts';
import type { Replay } from '../client/replay.ts';
import type { Game, TransferFee } from '../client/state.ts';
import { afterTransferFee } from './tokens.ts';

/** What neither the transaction nor the game says. */
export type Surroundings = {
  /** The mint's fee as last read. It may have been another when the transaction ran. */
  transferFee: TransferFee | null;
  /** Whether a fee that does not explain the vault's balance is replaced by one that does. */
  fitsFee: boolean;
  solVaultRentLamports: bigint;
  walletOfPlayer(player: Address): Address | undefined;
};

const sum = (amounts: bigint[]): bigint => amounts.reduce((total, amount) => total + amount, 0n);

function transfersOf(game: Game, { calls }: Trace, side: 'from' | 'to'): Transfer[] {
  return calls.flatMap((call) => transferOf(game, call) ?? []).filter((it) => it[side] === game.vault);
}

/** The least number up to `most` that `isEnough`, or else `most`. */
function least(most: bigint, isEnough: (value: bigint) => boolean): bigint {
  let [low, high] = [0n, most];
  while (low < high) {
    const middle = (low + high) / 2n;
    if (isEnough(middle)) high = middle;
    else low = middle + 1n;
  }
  return low;
}

/** The known fee if it explains what the vault gained. Otherwise its rate or its cap has changed, and is solved for. */
function feeThatFits(game: Game, trace: Trace, known: TransferFee): TransferFee {
  const vault = trace.balances.get(game.vault);
  if (!vault) return known;
  const paidRaw = sum(transfersOf(game, trace, 'from').map(({ amountRaw }) => amountRaw));
  const gainedRaw = vault.after.tokensRaw - vault.before.tokensRaw + paidRaw;
  const deposits = transfersOf(game, trace, 'to');
  const arriving = (fee: TransferFee) =>
    sum(deposits.map(({ amountRaw }) => afterTransferFee(amountRaw, fee)));
  const withCap = (maxRaw: bigint): TransferFee => ({
    bps: Number(least(10_000n, (bps) => arriving({ bps: Number(bps), maxRaw }) <= gainedRaw)),
    maxRaw,
  });
  const withRate = (bps: number): TransferFee => ({
    bps,
    maxRaw: least(U64_MAX, (maxRaw) => arriving({ bps, maxRaw }) <= gainedRaw),
  });
  if (arriving(known) === gainedRaw) return known;
  const guesses = [withCap(known.maxRaw), withCap(U64_MAX), withRate(known.bps), withRate(10_000)];
  return guesses.find((fee) => arriving(fee) === gainedRaw) ?? known;
}

/** What a SOL vault held over its rent after the transaction's payouts. Dust that the dev wallet cannot hold is none. */
function strayLamports(game: Game, trace: Trace, events: readonly GameEvent[], rentLamports: bigint): bigint {
  if (!trace.balances.get(game.devWallet)?.after.lamports) return 0n;
  const paid = events.map((it) => (it.kind === 'dividend' || it.kind === 'share_paid' ? it.amountRaw : 0n));
  const added = transfersOf(game, trace, 'to').map(({ amountRaw }) => amountRaw);
  const left = (trace.balances.get(game.vault)?.before.lamports ?? 0n) + sum(added) - sum(paid);
  return left > rentLamports ? left - rentLamports : 0n;
}

/**
 * `logged` are the game's events that the log kept, and `replay` stands just after them. It is moved on by the events
 * that are returned. Undefined means that the transaction cannot have run there, and leaves `replay` of no use.
 */
export function rebuildEvents(
  replay: Replay,
  trace: Trace,
  logged: readonly GameEvent[],
  surroundings: Surroundings,
): GameEvent[] | undefined {
  const { transferFee, fitsFee, solVaultRentLamports, walletOfPlayer } = surroundings;
  const ts = logged[0]?.ts ?? trace.timeSec;
  if (ts === null) return undefined;
  const fee = transferFee && fitsFee ? feeThatFits(replay.game, trace, transferFee) : transferFee;
  const events = [...logged];

  function eventOf(move: Move, ts: number): GameEvent | undefined {
    const { game } = replay;
    const header = replay.header(ts);
    switch (move.kind) {
      case 'created':
        return { ...header, kind: 'created', creator: game.creator };
      case 'bid':
        return replay.bid({ ...move, amountRaw: afterTransferFee(move.sentRaw, fee) }, ts);
      case 'burn':
        return replay.burn(move.holder, ts);
      case 'dividend': {
        const amountRaw = move.paidRaw ?? replay.stake(move.holder)?.owedRaw ?? 0n;
        return { ...header, kind: 'dividend', holder: move.holder, amountRaw };
      }
      case 'settled':
        return { ...header, kind: 'settled', potRaw: game.potRaw + game.carryRaw };
      case 'share_paid': {
        const { index, owner } = move;
        const amountRaw = move.paidRaw ?? game.shares.find((share) => share.index === index)?.amountRaw ?? 0n;
        return { ...header, kind: 'share_paid', index, owner, amountRaw };
      }
      case 'player_closed': {
        const wallet = walletOfPlayer(move.player);
        return wallet && { ...header, kind: 'player_closed', wallet };
      }
      case 'closed': {
        const strayRaw = game.token
          ? (move.paidRaw ?? 0n)
          : strayLamports(game, trace, events, solVaultRentLamports);
        return { ...header, kind: 'closed', cancelled: move.cancelled, strayRaw };
      }
    }
  }

  const moves = movesOf(replay.game, trace.calls, {
    totalBids: replay.game.totalBids - logged.filter(({ kind }) => kind === 'bid').length,
    hasBid: (wallet) => replay.stake(wallet) !== undefined,
  });
  if (logged.some(({ kind }, index) => kind !== moves[index]?.kind)) return undefined;
  for (const move of moves.slice(logged.length)) {
    const event = eventOf(move, ts);
    if (!event || !replay.allows(event)) return undefined;
    replay.apply(event);
    events.push(event);
  }
  return events.slice(logged.length);
}
