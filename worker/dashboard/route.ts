import { useEffect } from 'preact/hooks';
import { createStore, useStore } from './data/store.ts';

const segments = (): string[] => location.hash.replace(/^#\/?/, '').split('/').filter(Boolean);
const route = createStore(segments());
addEventListener('hashchange', () => route.set(segments()));

/** The path after `#/`. Routing by hash leaves every real path to the Worker. */
export function useRoute(): string[] {
  return useStore(route);
}

export function useTitle(title: string): void {
  useEffect(() => {
    document.title = `${title} · lastbid`;
  }, [title]);
}
