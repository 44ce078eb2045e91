import { createHash } from 'node:crypto';

/** A stream of draws that depends only on its name, so one actor's luck does not shift another's. */
export class Random {
  readonly #name: string;
  #draws = 0;

  constructor(name: string) {
    this.#name = name;
  }

  fork(name: string): Random {
    return new Random(`${this.#name}/${name}`);
  }

  bytes(): Buffer {
    return createHash('sha256')
      .update(`${this.#name}:${this.#draws++}`)
      .digest();
  }

  /** Both ends are included. */
  int(min: number, max: number): number {
    return min + (this.bytes().readUIntLE(0, 6) % (max - min + 1));
  }

  chance(probability: number): boolean {
    return this.int(0, 9999) < probability * 10_000;
  }

  pick<T>(items: readonly T[]): T | undefined {
    return items.length === 0 ? undefined : items[this.int(0, items.length - 1)];
  }

  weighted<Name extends string>(weights: Record<Name, number>): Name {
    const tickets = Object.entries<number>(weights).flatMap(([name, weight]) => Array(weight).fill(name));
    return this.pick(tickets);
  }

  shuffled<T>(items: readonly T[]): T[] {
    const rest = [...items];
    return items.flatMap(() => rest.splice(this.int(0, rest.length - 1), 1));
  }
}
