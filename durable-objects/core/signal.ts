import { within } from '../../schema/time.ts';

/** Lets requests inside one object wait for a condition without polling. */
export class Signal {
  /** How often it has been notified. */
  count = 0;
  readonly #waiters = new Set<() => void>();

  get waiting(): number {
    return this.#waiters.size;
  }

  /** Has every waiter look again, after the storage transaction that is running has ended. */
  notify(): void {
    this.count++;
    if (this.#waiters.size === 0) return;
    queueMicrotask(() => {
      for (const check of this.#waiters) check();
    });
  }

  /** Resolves at the next notice, or once `timeoutMs` have passed. */
  async next(timeoutMs: number): Promise<void> {
    const seen = this.count;
    await this.until(() => this.count > seen, timeoutMs);
  }

  /** Resolves with true when `holds` is, or with false once `timeoutMs` have passed. */
  async until(holds: () => boolean, timeoutMs?: number): Promise<boolean> {
    if (holds()) return true;
    const { promise, resolve } = Promise.withResolvers<true>();
    const check = (): void => {
      if (holds()) resolve(true);
    };
    this.#waiters.add(check);
    const held = await (timeoutMs === undefined ? promise : within(timeoutMs, promise));
    this.#waiters.delete(check);
    return held ?? false;
  }
}
