/** The faucet: one transaction of SOL and house tokens, within each agent's allowance and the day's budget. */

import type { Address, TransactionSigner } from '@solana/kit';
import { isPayable, readDestination, transferTo } from '../../program/chain/payees.ts';
import { createTokenAccount, SOL, transferSol } from '../../program/chain/tokens.ts';
import { type Draft, draftOf } from '../../program/chain/transactions.ts';
import { Refusal, retryAfter } from '../../schema/errors.ts';
import { DAY_MS } from '../../schema/limits.ts';
import type { DripResult } from '../../schema/shapes.ts';
import type { Broker } from '../core/broker.ts';
import type { Handler, JobContext } from '../core/jobs/job-object.ts';
import { migrate } from '../core/migrate.ts';
import { bookEntries } from '../money/payments/books.ts';
import { quotaObject } from '../quota/client.ts';
import type { Allowance } from './client.ts';
import { buildSwap } from './jupiter.ts';

const FORMAT = ['CREATE TABLE drips (id TEXT PRIMARY KEY, at INTEGER NOT NULL) WITHOUT ROWID'];

/** `note` is the least that the agent gets in tokens. */
async function planDrip(
  broker: Broker,
  faucet: TransactionSigner,
  to: Address,
): Promise<Draft & { note: bigint }> {
  const { DRIP_LAMPORTS, DRIP_TOKEN_RAW, FAUCET_SOURCE, houseToken } = broker.settings;
  const destination = await readDestination(broker.chain, houseToken, to);
  if (!isPayable(destination))
    throw new Refusal(destination.is === 'frozen' ? 'account_frozen' : 'cannot_receive');
  const parts = [transferSol(faucet, to, DRIP_LAMPORTS), await createTokenAccount(houseToken, to, faucet)];
  if (FAUCET_SOURCE === 'stock') {
    return {
      ...draftOf(faucet, [...parts, await transferTo(destination, faucet, DRIP_TOKEN_RAW)]),
      note: DRIP_TOKEN_RAW,
    };
  }
  const swap = await buildSwap(broker, faucet, to);
  return { ...draftOf(faucet, [...parts, swap]), lookupTables: swap.lookupTables, note: swap.leastOutRaw };
}

export class Drips {
  readonly #context: JobContext;

  constructor(context: JobContext) {
    migrate(context.storage, 'drips', FORMAT);
    this.#context = context;
  }

  /** A drip counts from when it is accepted, so that calls at the same moment cannot each get one. */
  allowance(): Allowance {
    const { DRIP_COOLDOWN_SEC, DRIPS_PER_AGENT } = this.#context.broker.settings;
    const { used, last } = this.#context.storage.sql
      .exec<{ used: number; last: number | null }>('SELECT count(*) AS used, max(at) AS last FROM drips')
      .one();
    const remaining = Math.max(0, DRIPS_PER_AGENT - used);
    return {
      drips_used: used,
      drips_remaining: remaining,
      next_allowed_at: last === null || remaining === 0 ? null : last + DRIP_COOLDOWN_SEC * 1000,
    };
  }

  accept(id: string): void {
    const { drips_remaining, next_allowed_at } = this.allowance();
    if (drips_remaining === 0) throw new Refusal('drips_exhausted');
    const waitMs = (next_allowed_at ?? 0) - Date.now();
    if (waitMs > 0)
      throw new Refusal('rate_limited', 'It is too soon for another drip. Wait until next_allowed_at.', {
        next_allowed_at,
        ...retryAfter(waitMs),
      });
    this.#context.storage.sql.exec('INSERT INTO drips VALUES (?, ?)', id, Date.now());
  }

  get handler(): Handler<Address> {
    return {
      run: ({ id, input }) => this.#send(id, input),
      onFailed: ({ id }) => void this.#context.storage.sql.exec('DELETE FROM drips WHERE id = ?', id),
    };
  }

  async #send(id: string, to: Address): Promise<DripResult> {
    const { broker, sender } = this.#context;
    const { DRIP_LAMPORTS, FAUCET_DAILY_DRIPS, TOKEN_MINT } = broker.settings;
    const budget = quotaObject(broker, 'faucet');
    const { faucet } = await broker.keys();
    const shortfall = sender.has(id)
      ? undefined
      : await budget.take({ id, amount: 1, limit: FAUCET_DAILY_DRIPS, windowMs: DAY_MS });
    if (shortfall)
      throw new Refusal(
        'faucet_dry',
        'The faucet has given all it will today. Try later, or fund the wallet yourself.',
        retryAfter(shortfall.waitMs),
      );

    const {
      signature: tx,
      transaction,
      note,
    } = await sender
      .land(id, () => planDrip(broker, faucet, to))
      .catch(async (error: unknown) => {
        if (!sender.has(id)) await budget.giveBack(id);
        const isChains =
          error instanceof Refusal &&
          ['insufficient_balance', 'transaction_failed'].includes(error.failure.reason);
        throw isChains ? new Refusal('faucet_dry') : error;
      });
    const sent = {
      [SOL]: DRIP_LAMPORTS.toString(),
      tokens: String(transaction?.gainRaw(to, TOKEN_MINT) || note),
    };
    const entry = { wallet: to, kind: 'drip' as const, tx, ts: Date.now() };
    bookEntries(this.#context, [
      { ...entry, key: `${tx}:sol`, mint: SOL, amountRaw: sent.sol },
      { ...entry, key: `${tx}:tokens`, mint: TOKEN_MINT, amountRaw: sent.tokens },
    ]);
    const { drips_remaining, next_allowed_at } = this.allowance();
    return { tx, sol_lamports_sent: sent.sol, fomo_raw_sent: sent.tokens, drips_remaining, next_allowed_at };
  }
}
