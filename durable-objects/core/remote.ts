import type { Failure } from '../../schema/errors.ts';
import { Refusal } from '../../schema/errors.ts';
import { logError } from '../../schema/log.ts';
import { sleep } from '../../schema/time.ts';

export type Outcome = { value: unknown } | { failure: Failure };

export type Remote<T> = {
  [Name in keyof T]: T[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Awaited<Result>>
    : never;
};

const ATTEMPTS = 3;

async function call(
  namespace: DurableObjectNamespace,
  name: string,
  method: string,
  args: unknown[],
): Promise<Outcome> {
  for (let attempt = 1; ; attempt++) {
    try {
      const stub = namespace.getByName(name) as unknown as {
        invoke(method: string, args: unknown[]): Promise<Outcome>;
      };
      return await stub.invoke(method, args);
    } catch (error) {
      const { retryable, overloaded } = error as { retryable?: boolean; overloaded?: boolean };
      if (!retryable && !overloaded) throw error;
      logError('object_call_failed', error, { method, attempt });
      if (overloaded || attempt === ATTEMPTS) throw new Refusal('unavailable');
      await sleep(50 * 2 ** attempt * Math.random());
    }
  }
}

/**
 * The methods of a Durable Object, with its refusals thrown on this side. A call that the platform drops is
 * repeated on a new stub, so every method must be harmless twice.
 */
export function remote<T>(namespace: DurableObjectNamespace, name: string): Remote<T> {
  const methodOf =
    (method: string) =>
    async (...args: unknown[]): Promise<unknown> => {
      const outcome = await call(namespace, name, method, args);
      if ('failure' in outcome) throw Refusal.of(outcome.failure);
      return outcome.value;
    };
  // With a `then` it would pass for a promise.
  return new Proxy({} as Remote<T>, {
    get: (_target, method: string) => (method === 'then' ? undefined : methodOf(method)),
  });
}
