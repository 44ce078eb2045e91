import { within } from '../../schema/time.ts';

/** Lets requests inside one object wait for a condition without polling. */
export class Signal {
  readonly #waiters = new Set<() => void>();

  get waiting(): number {
    return this.#waiters.size;
  }

  /** Has every waiter look again, after the storage transaction that is running has ended. */
  notify(): void {
    if (this.#waiters.size === 0) return;
    queueMicrotask(() => {
      for (const check of this.#waiters) check();
    });
  }

  /** Resolves when `holds` is true or `timeoutMs` have passed. */
  async until(holds: () => boolean, timeoutMs: number): Promise<void> {
    if (holds()) return;
    const { promise, resolve } = Promise.withResolvers<void>();
    const check = (): void => {
      if (holds()) resolve();
    };
    this.#waiters.add(check);
    await within(timeoutMs, promise);
    this.#waiters.delete(check);
  }
}
