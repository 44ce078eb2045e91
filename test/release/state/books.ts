/** Reads of the money, in the broker's ledger and on the chain. */
import type { Address } from '@solana/kit';
import { ok, type TestSystem } from '../../harness/index.ts';

export async function readLedger(system: TestSystem): Promise<Record<string, string>[]> {
  const pending = system.get('/v1/admin/payments.csv', {
    headers: { 'x-admin-key': system.config.adminKey },
  });
  await ok(pending);
  const [names, ...rows] = (await pending).text
    .trim()
    .split('\r\n')
    .map((line) => line.split(','));
  return rows.map((row) => Object.fromEntries(names.map((name, column) => [name, row[column]])));
}

export function balanceOf(system: TestSystem, owner: Address, asset: Address | 'sol'): Promise<bigint> {
  return asset === 'sol' ? system.solBalance(owner) : system.tokenBalance(owner, asset);
}
