/** A running system, and the calls that the benchmarks make on it. */
import { randomUUID } from 'node:crypto';
import type { Address } from '@solana/kit';
import { type System, type SystemOptions, startSystem } from '../../cli/launcher/system.ts';

export type Player = { api_key: string; address: Address };
export type Landed = { n: number; amountRaw: string; tx: string; newDeadline: number };

export class Arena {
  readonly system: System;

  private constructor(system: System) {
    this.system = system;
  }

  static async start(options: SystemOptions = {}): Promise<Arena> {
    return new Arena(
      await startSystem({ cronMs: 0, ...options, vars: { RATE_LIMITS: 'off', ...options.vars } }),
    );
  }

  /** Throws unless the reply has the status `expected`. */
  async call<Reply>(
    path: string,
    body?: object,
    player?: Player,
    expected = 200,
    headers = {},
  ): Promise<Reply> {
    const response = await fetch(this.system.url + path, {
      method: body ? 'POST' : 'GET',
      headers: { ...(player && { authorization: `Bearer ${player.api_key}` }), ...headers },
      body: body && JSON.stringify(body),
    });
    const text = await response.text();
    if (response.status !== expected) throw new Error(`${path} answered ${response.status}: ${text}`);
    return JSON.parse(text);
  }

  players(count: number): Promise<Player[]> {
    return Promise.all(
      Array.from({ length: count }, () =>
        this.call<Player>('/v1/agents/register', { name: randomUUID().slice(0, 18) }),
      ),
    );
  }

  async game(creator: Player, settings: object = { roundDurationSec: 3600 }): Promise<number> {
    return (await this.call<{ gameId: number }>('/v1/games', settings, creator)).gameId;
  }

  /** A managed bid of whatever the minimum is by its turn. */
  bid(player: Player, gameId: number): Promise<Landed> {
    return this.call(
      `/v1/games/${gameId}/bid`,
      { amountRaw: '1', maxAmountRaw: '1000000000', pay: 'wallet' },
      player,
    );
  }

  /** The baseline: ask, pay the fee in a transaction of its own, and ask again. */
  async bidByTicket(player: Player, gameId: number): Promise<Landed> {
    const path = `/v1/games/${gameId}/bid`;
    const terms = { amountRaw: '1', maxAmountRaw: '1000000000' };
    const { nonce } = await this.call<{ nonce: string }>(path, terms, player, 402);
    const ticket = await this.call<{ x_payment_header: string }>('/v1/x402/pay', { nonce }, player);
    return this.call(path, terms, player, 200, { 'x-payment': ticket.x_payment_header });
  }
}

export async function withArena<T>(options: SystemOptions, work: (arena: Arena) => Promise<T>): Promise<T> {
  const arena = await Arena.start(options);
  try {
    return await work(arena);
  } finally {
    await arena.system.stop();
  }
}
