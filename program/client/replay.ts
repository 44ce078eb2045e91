/** A game at one place in its events, and the event that the program would log next for a move. */
import type { Address } from '@solana/kit';
import type { GameEvent } from './events.ts';
import { afterSpread, applyEvent, bpsOf, deadlineAfterBid, earnedPerKey, effectiveMin } from './rules.ts';
import type { Game } from './state.ts';

/** A holder's keys, and the dividend that it could claim. */
export type Stake = { keys: number; owedRaw: bigint };

type Bid = { bidder: Address; referrer: Address | null; amountRaw: bigint };
type EventOf<Kind> = Extract<GameEvent, { kind: Kind }>;

/** The game before its first event. */
export function gameAtStart(game: Game): Game {
  const head = { totalBids: 0, lastBidder: null, lastBidRaw: 0n, referrer: null, deadline: 0, bids: [] };
  const money = { potRaw: 0n, keys: 0, divPerKeyRaw: 0n, carryRaw: 0n };
  return { ...game, ...head, ...money, seq: 0, openPlayers: 0, settled: false, shares: [] };
}

/** Whether two accounts of a game agree in all that its events decide. */
export function isSameState(one: Game, other: Game): boolean {
  const head = ['seq', 'totalBids', 'lastBidder', 'lastBidRaw', 'referrer', 'deadline', 'settled'] as const;
  const money = ['potRaw', 'keys', 'divPerKeyRaw', 'carryRaw'] as const;
  return (
    [...head, ...money].every((field) => one[field] === other[field]) &&
    one.shares.every(({ paid }, index) => paid === other.shares[index]?.paid)
  );
}

export class Replay {
  #game: Game;
  readonly #stakeAtStart: (wallet: Address) => Stake | undefined;
  /** What one key has earned since the start. It does not wrap. */
  #earnedRaw = 0n;
  readonly #changed = new Map<Address, Stake & { markRaw: bigint }>();

  /** `stakeAtStart` is undefined for a wallet that had not bid by then. */
  constructor(game: Game, stakeAtStart: (wallet: Address) => Stake | undefined) {
    this.#game = game;
    this.#stakeAtStart = stakeAtStart;
  }

  get game(): Game {
    return this.#game;
  }

  stake(wallet: Address): Stake | undefined {
    const changed = this.#changed.get(wallet);
    const stake = changed ?? this.#stakeAtStart(wallet);
    const earnedRaw = this.#earnedRaw - (changed?.markRaw ?? 0n);
    return stake && { keys: stake.keys, owedRaw: stake.owedRaw + BigInt(stake.keys) * earnedRaw };
  }

  header(ts: number): Pick<GameEvent, 'gameId' | 'seq' | 'ts'> {
    return { gameId: this.#game.gameId, seq: this.#game.seq + 1, ts };
  }

  /** `amountRaw` is what the vault received. */
  bid({ bidder, referrer, amountRaw }: Bid, ts: number): EventOf<'bid'> {
    const game = this.#game;
    const hasKeys = game.mode === 'keys';
    const dividendRaw = hasKeys ? bpsOf(amountRaw, game.dividendBps) : 0n;
    return {
      ...this.header(ts),
      ...afterSpread({ ...game, potRaw: game.potRaw + amountRaw - dividendRaw }, dividendRaw),
      kind: 'bid',
      n: game.totalBids + 1,
      bidder,
      referrer: hasKeys ? referrer : null,
      amountRaw,
      deadline: deadlineAfterBid(game, ts),
      keys: hasKeys ? game.keys + 1 : 0,
    };
  }

  /** Undefined if the holder has no key. */
  burn(holder: Address, ts: number): EventOf<'burn'> | undefined {
    const stake = this.stake(holder);
    if (!stake?.keys) return undefined;
    const forfeitedRaw = stake.owedRaw / BigInt(stake.keys);
    const keys = this.#game.keys - 1;
    const spread = afterSpread({ ...this.#game, keys }, forfeitedRaw);
    return { ...this.header(ts), ...spread, kind: 'burn', holder, forfeitedRaw, keys };
  }

  /** Whether the program could log `event` next. */
  allows(event: GameEvent): boolean {
    const game = this.#game;
    const equals = (expected: object | undefined): boolean =>
      !!expected && Object.entries(expected).every(([key, value]) => Reflect.get(event, key) === value);
    if (event.seq !== game.seq + 1 || (event.kind === 'created') !== (event.seq === 1)) return false;
    switch (event.kind) {
      case 'created':
        return true;
      case 'bid':
        return !game.settled && event.amountRaw >= effectiveMin(game) && equals(this.bid(event, event.ts));
      case 'burn':
        return !game.settled && equals(this.burn(event.holder, event.ts));
      case 'dividend':
        return event.amountRaw > 0n && event.amountRaw === this.stake(event.holder)?.owedRaw;
      case 'settled':
        return !game.settled && event.potRaw === game.potRaw + game.carryRaw;
      case 'share_paid': {
        const share = game.shares.find(({ index }) => index === event.index);
        return share?.paid === false && equals({ owner: share.owner, amountRaw: share.amountRaw });
      }
      case 'player_closed':
        return game.settled && this.stake(event.wallet)?.owedRaw === 0n;
      case 'closed': {
        const isPaidOut = game.settled && game.openPlayers === 0 && game.shares.every(({ paid }) => paid);
        return event.cancelled ? game.totalBids === 0 : isPaidOut;
      }
    }
  }

  apply(event: GameEvent): void {
    let { openPlayers } = this.#game;
    const next = applyEvent(this.#game, event);
    // A key has no part in the dividend of the bid that buys it, or of its own burning.
    if (event.kind === 'burn') this.#change(event.holder, -1, -event.forfeitedRaw);
    this.#earnedRaw += earnedPerKey(this.#game.divPerKeyRaw, next.divPerKeyRaw);
    if (event.kind === 'bid' && next.mode === 'keys') {
      if (!this.stake(event.bidder)) openPlayers++;
      this.#change(event.bidder, 1, 0n);
    }
    if (event.kind === 'dividend') this.#change(event.holder, 0, -event.amountRaw);
    if (event.kind === 'player_closed') openPlayers--;
    this.#game = { ...next, openPlayers };
  }

  #change(wallet: Address, keys: number, owedRaw: bigint): void {
    const was = this.stake(wallet) ?? { keys: 0, owedRaw: 0n };
    this.#changed.set(wallet, {
      keys: was.keys + keys,
      owedRaw: was.owedRaw + owedRaw,
      markRaw: this.#earnedRaw,
    });
  }
}
