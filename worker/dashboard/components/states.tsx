import type { ComponentChildren } from 'preact';
import type { Resource } from '../data/resource.ts';

export function Loading() {
  return (
    <div class="skeleton" role="status" aria-label="Loading">
      <span />
      <span />
      <span />
    </div>
  );
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }) {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children && <p>{children}</p>}
    </div>
  );
}

/** Data that has loaded once stays on show when a reload fails. */
export function Loaded<T>(props: { resource: Resource<T>; children: (data: T) => ComponentChildren }) {
  const { data, error, reload } = props.resource;
  if (data !== undefined) {
    return (
      <>
        {error && <p class="stale">This may be out of date. {error.message}</p>}
        {props.children(data)}
      </>
    );
  }
  if (!error) return <Loading />;
  return (
    <div class="empty" role="alert">
      <strong>This did not load</strong>
      <p>{error.message}</p>
      <button type="button" class="button" onClick={reload}>
        Try again
      </button>
    </div>
  );
}
