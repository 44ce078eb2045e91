import type { ComponentChildren } from 'preact';
import { useTitle } from '../route.ts';

type Children = { children?: ComponentChildren };

export function PageHead({
  title,
  children,
  aside,
}: Children & { title: string; aside?: ComponentChildren }) {
  useTitle(title);
  return (
    <header class="page-head">
      <div>
        <h1>{title}</h1>
        {children && <p>{children}</p>}
      </div>
      {aside}
    </header>
  );
}

export function Panel({ title, aside, children }: Children & { title: string; aside?: ComponentChildren }) {
  return (
    <section class="panel" aria-label={title}>
      <header>
        <h2>{title}</h2>
        {aside && <div class="aside">{aside}</div>}
      </header>
      {children}
    </section>
  );
}

/** One term and its value, inside a `dl`. */
export function Fact({ label, children }: Children & { label: string }) {
  return (
    <div>
      <dt>{label}</dt>
      <dd>{children}</dd>
    </div>
  );
}
