import type { Address } from '@solana/kit';
import { decodeConfig, decodeGame } from '../../../program/client/accounts.ts';
import { configAddress, gameAddress } from '../../../program/client/addresses.ts';
import type { Game } from '../../../program/client/state.ts';
import type { System } from '../../cli/launcher/system.ts';

/** Players leave a game after this many bids, or its clock could be extended for ever. */
const MOST_BIDS = { keys: 250, doubling: 9 };
/** Players share one look for this long, because decoding games would otherwise take most of the run's CPU. */
const GLANCE_MS = 400;

/** The games as anyone can read them from the chain, so that looking does not wake the broker. */
export class Table {
  readonly #system: System;
  readonly #loner: Address;
  readonly #closed = new Set<number>();
  #glance: { at: number; games: Promise<Game[]> } | undefined;

  /** Nobody else bids in the games that `loner` makes. */
  constructor(system: System, loner: Address) {
    this.#loner = loner;
    this.#system = system;
  }

  async gameCount(): Promise<number> {
    const { chain, config } = this.#system;
    const account = chain.account(await configAddress(config.programId));
    return account ? decodeConfig(account.data).gameCount : 0;
  }

  /** Every game whose account is still there. */
  async open(): Promise<Game[]> {
    const { chain, config } = this.#system;
    const games: Game[] = [];
    for (let gameId = await this.gameCount(); gameId > 0; gameId--) {
      if (this.#closed.has(gameId)) continue;
      const address = await gameAddress(config.programId, gameId);
      const account = chain.account(address);
      if (account) games.push(decodeGame(config.programId, address, account.data));
      else this.#closed.add(gameId);
    }
    return games;
  }

  /** Those worth a bid. One that has only just expired is among them, so that some bids come too late. */
  async live(): Promise<Game[]> {
    const now = this.#system.chain.now();
    if (!this.#glance || Date.now() - this.#glance.at > GLANCE_MS)
      this.#glance = { at: Date.now(), games: this.open() };
    return (await this.#glance.games).filter(
      ({ creator, deadline, mode, settled, totalBids }) =>
        creator !== this.#loner &&
        !settled &&
        (deadline === 0 || deadline >= now) &&
        totalBids < MOST_BIDS[mode],
    );
  }
}
