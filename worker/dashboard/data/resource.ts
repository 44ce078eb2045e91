import { useEffect, useRef, useState } from 'preact/hooks';
import { ApiError, api } from './api.ts';
import { backoffMs } from './backoff.ts';

export type Resource<T> = { data: T | undefined; error: Error | undefined; reload(): void };

type Options<T> = {
  /** A change reloads, with the old data left on show. */
  version?: unknown;
  everyMs?: number;
  /** Replaces the plain GET of the path. */
  load?: (previous: T | undefined) => Promise<T>;
};

/** However fast bids land, a page asks for one thing no more often than this. */
const MIN_GAP_MS = 500;

/** Loads `path`, one request at a time, and retries for as long as the failure may pass. */
export function useResource<T>(path: string, options: Options<T> = {}): Resource<T> {
  const [state, setState] = useState<{ path: string; data?: T; error?: Error }>({ path });
  const latest = useRef(options);
  latest.current = options;
  const reload = useRef(() => {});

  useEffect(() => {
    let data: T | undefined;
    let timer: ReturnType<typeof setTimeout> | undefined;
    let phase: 'idle' | 'loading' | 'stale' | 'ended' = 'idle';
    let startedAt = 0;
    let failures = 0;

    function schedule(waitMs: number): void {
      clearTimeout(timer);
      timer = setTimeout(run, Math.max(waitMs, startedAt + MIN_GAP_MS - Date.now()));
    }

    function finish(error: Error | undefined, nextInMs: number | undefined): void {
      if (phase === 'ended') return;
      setState({ path, data, error });
      const waitMs = phase === 'stale' ? 0 : nextInMs;
      phase = 'idle';
      if (waitMs !== undefined) schedule(waitMs);
    }

    function run(): void {
      const { load, everyMs } = latest.current;
      phase = 'loading';
      startedAt = Date.now();
      (load ? load(data) : api<T>(path)).then(
        (loaded) => {
          data = loaded;
          failures = 0;
          finish(undefined, everyMs);
        },
        (error: Error) =>
          finish(error, error instanceof ApiError && error.retriable ? backoffMs(failures++) : everyMs),
      );
    }

    reload.current = () => {
      if (phase === 'idle') schedule(0);
      else if (phase === 'loading') phase = 'stale';
    };
    return () => {
      phase = 'ended';
      clearTimeout(timer);
    };
  }, [path]);

  useEffect(() => reload.current(), [path, options.version]);

  const { data, error } = state.path === path ? state : { data: undefined, error: undefined };
  return { data, error, reload: () => reload.current() };
}
