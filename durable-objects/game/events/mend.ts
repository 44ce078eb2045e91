/**
 * Rebuilds the events that follow the log's end from transactions whose logs were cut. Such a transaction may not say
 * where it belongs, and a node's history may lack the one before it. So nothing is taken until the replay arrives at
 * something that is known: a logged event, a reading of the account, or a game that can be closed.
 */
import type { Address, Signature } from '@solana/kit';
import { rebuildEvents, type Surroundings } from '../../../program/chain/rebuild.ts';
import { playerAddress } from '../../../program/client/addresses.ts';
import { isSameState } from '../../../program/client/replay.ts';
import type { Game } from '../../../program/client/state.ts';
import type { GameRecord } from '../game-store.ts';
import type { EventLog, FoundEvent } from './event-log.ts';
import type { CutTransaction } from './leads.ts';

/** `events` are all that the transactions `mended` lacked. */
export type Mending = { events: FoundEvent[]; mended: Signature[] };

/** What only the closing of accounts needs. */
export type Closings = Pick<Surroundings, 'solVaultRentLamports' | 'walletOfPlayer'>;

export const NO_CLOSINGS: Closings = { solVaultRentLamports: 0n, walletOfPlayer: () => undefined };

/** `closePlayer` names a player's account and not its wallet, so each possible wallet's address is derived. */
export async function playersOf(game: Game, wallets: Iterable<Address>): Promise<Map<Address, Address>> {
  const players = new Map<Address, Address>();
  for (const wallet of new Set(wallets))
    players.set(await playerAddress(game.programId, game.address, wallet), wallet);
  return players;
}

function replayToKnown(
  log: EventLog,
  game: Game,
  cut: readonly CutTransaction[],
  readings: readonly Game[],
  surroundings: Surroundings,
): Mending | undefined {
  const replay = log.replay(game);
  const mending: Mending = { events: [], mended: [] };
  for (const { signature, slot, trace, logged } of cut) {
    const loggedTo = logged.at(-1)?.seq ?? replay.game.seq;
    if (loggedTo > replay.game.seq) return undefined;
    const isPassed = loggedTo < replay.game.seq;
    const events = isPassed ? [] : rebuildEvents(replay, trace, logged, surroundings);
    if (!events) return undefined;
    mending.events.push(...events.map((event) => ({ ...event, tx: signature, slot })));
    mending.mended.push(signature);
    if (mending.events.length === 0 || events.at(-1)?.kind === 'closed') return mending;

    const next = log.at(replay.game.seq + 1);
    if (next) return replay.allows(next) && (next.slot ?? slot) >= slot ? mending : undefined;
    const reading = readings.find(({ seq }) => seq === replay.game.seq);
    if (reading) return isSameState(replay.game, reading) ? mending : undefined;
  }
  return undefined;
}

/** `readings` are states of the account besides the newest. The result stops at the first thing that confirms it. */
export function mend(
  log: EventLog,
  { game, transferFee }: GameRecord,
  cut: readonly CutTransaction[],
  readings: readonly Game[],
  closings: Closings,
): Mending | undefined {
  const attempt = (fitsFee: boolean) =>
    replayToKnown(log, game, cut, [game, ...readings], { ...closings, transferFee, fitsFee });
  // Tokens that reach the vault in some other way can make a wrong fee fit its balance.
  return attempt(true) ?? (transferFee ? attempt(false) : undefined);
}
