import { createStore } from './store.ts';

/** The state of the page's live connection. A page has one at most. */
export const link = createStore<'none' | 'connecting' | 'live' | 'reconnecting'>('none');
