/** Compares what the relay wallet holds with what the ledger says that it should. */

import type { Address } from '@solana/kit';
import { and, eq, inArray, isNotNull, notInArray, sql } from 'drizzle-orm';
import { readHolding, readMint } from '../../program/chain/tokens.ts';
import { tokenAccountAddress } from '../../program/client/addresses.ts';
import { logError } from '../../schema/log.ts';
import { payments, relayDifferences } from '../../schema/tables.ts';
import type { Broker } from '../core/broker.ts';

type Open = { id: string; asset: string; amountRaw: string; state: string };
export type RelayDifference = {
  mint: string;
  held_raw: string;
  owed_raw: string;
  difference_raw: string;
  since: number;
};

/** The ledger is written after the money moves, so a difference counts only once this many runs in a row have seen it. */
const RUNS_TO_REPORT = 2;

/** Payments that the relay holds until they are refunded, and those that it may hold because they are being settled. */
function openPayments({ db }: Broker): Promise<Open[]> {
  const { id, asset, amountRaw, state, operationId, purpose } = payments;
  return db
    .select({ id, asset, amountRaw, state })
    .from(payments)
    .where(and(inArray(state, ['unpaid', 'refunding']), isNotNull(operationId), eq(purpose, 'bid')));
}

async function balances(broker: Broker, mints: Address[]): Promise<bigint[]> {
  const { relay } = await broker.keys();
  const tokens = (await broker.chain.accounts(mints)).map(
    (account, index) => readMint(mints[index] as Address, account)?.token,
  );
  const accounts = await broker.chain.accounts(
    await Promise.all(
      tokens.map((token) => (token ? tokenAccountAddress(relay.address, token) : relay.address)),
    ),
  );
  return accounts.map((account) => readHolding(account)?.amountRaw ?? 0n);
}

function total(rows: readonly Open[], mint: string): bigint {
  return rows.reduce((sum, { asset, amountRaw }) => (asset === mint ? sum + BigInt(amountRaw) : sum), 0n);
}

export async function reconcileRelay(broker: Broker): Promise<void> {
  const { db, settings } = broker;
  const before = await openPayments(broker);
  const mints = [
    ...new Set([...settings.OWN_WALLET_FEES.keys(), ...before.map(({ asset }) => asset as Address)]),
  ];
  const held = await balances(broker, mints);
  const after = await openPayments(broker);
  const possible = [...new Map([...before, ...after].map((row) => [row.id, row])).values()];
  const stillOwed = new Set(after.filter(({ state }) => state === 'refunding').map(({ id }) => id));
  const certain = before.filter(({ id, state }) => state === 'refunding' && stillOwed.has(id));

  const differing = mints.flatMap((mint, index) => {
    const heldRaw = held[index] ?? 0n;
    const [leastRaw, mostRaw] = [total(certain, mint), total(possible, mint)];
    if (heldRaw >= leastRaw && heldRaw <= mostRaw) return [];
    return { mint, heldRaw: String(heldRaw), owedRaw: String(heldRaw < leastRaw ? leastRaw : mostRaw) };
  });
  await db.delete(relayDifferences).where(
    notInArray(
      relayDifferences.mint,
      differing.map(({ mint }) => mint),
    ),
  );
  for (const { mint, ...amounts } of differing) {
    const { runs } = await db
      .insert(relayDifferences)
      .values({ mint, ...amounts, runs: 1, since: Date.now() })
      .onConflictDoUpdate({
        target: relayDifferences.mint,
        set: { ...amounts, runs: sql`${relayDifferences.runs} + 1` },
      })
      .returning()
      .get();
    if (runs >= RUNS_TO_REPORT)
      logError('relay_differs', new Error('The relay does not hold what the ledger says'), {
        mint,
        ...amounts,
      });
  }
}

/** A positive difference is money that no payment explains. A negative one is refunds that the relay cannot make. */
export async function readRelayDifferences({ db }: Broker): Promise<RelayDifference[]> {
  const rows = await db.select().from(relayDifferences);
  return rows
    .filter(({ runs }) => runs >= RUNS_TO_REPORT)
    .map(({ mint, heldRaw, owedRaw, since }) => ({
      mint,
      held_raw: heldRaw,
      owed_raw: owedRaw,
      difference_raw: String(BigInt(heldRaw) - BigInt(owedRaw)),
      since,
    }));
}
