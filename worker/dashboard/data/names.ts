import { useEffect } from 'preact/hooks';
import { api } from './api.ts';
import type { AgentRow, WalletRecord } from './replies.ts';
import { createStore, useStore } from './store.ts';

const BATCH_MS = 60;
/** Past this many in a batch, wallets keep their short address: a long list must not cost a request a row. */
const SINGLE_LOOKUPS = 6;

const names = createStore<ReadonlyMap<string, string>>(new Map());
const asked = new Set<string>();
let waiting: string[] = [];

function learn(agents: { address: string; name: string | null }[]): void {
  const known = new Map(names.get());
  for (const { address, name } of agents) if (name) known.set(address, name);
  names.set(known);
}

async function lookUp(addresses: string[]): Promise<void> {
  if (addresses.length > 2) {
    learn((await api<{ agents: AgentRow[] }>('/v1/agents?sort=recent&limit=100')).agents);
  }
  const rest = addresses.filter((address) => !names.get().has(address)).slice(0, SINGLE_LOOKUPS);
  learn(await Promise.all(rest.map((address) => api<WalletRecord>(`/v1/wallets/${address}?limit=1`))));
}

function flush(): void {
  const batch = waiting;
  waiting = [];
  lookUp(batch).catch(() => {
    // The short address stands in until the next time that one of these is shown.
    for (const address of batch) asked.delete(address);
  });
}

/** The agent's name for a wallet, once known. Pass `given` where the reply already says. */
export function useName(address: string, given?: string | null): string | undefined {
  const known = useStore(names);
  useEffect(() => {
    if (given !== undefined || asked.has(address) || names.get().has(address)) return;
    asked.add(address);
    if (waiting.push(address) === 1) setTimeout(flush, BATCH_MS);
  }, [address, given]);
  return given ?? known.get(address);
}
