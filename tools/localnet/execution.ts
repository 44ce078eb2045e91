import type { Address } from '@solana/kit';
import { type AccountKeys, LOOKUP_TABLE_PROGRAM, resolveKeys } from './account-keys.ts';
import { balancesOf } from './balances.ts';
import type { Account, Outcome } from './bank.ts';
import { toBase58 } from './base58.ts';
import { feeOf } from './fees.ts';
import { toJson } from './json.ts';
import type { Ledger, View } from './ledger.ts';
import type { TransactionError } from './transaction-error.ts';
import type { Message, WireTransaction } from './wire.ts';

const MEMO_PROGRAMS = [
  'Memo1UhkJRfHyvLMcVucJwxXeuD728EqVDDwQDxFMNo',
  'MemoSq4gqABAXKb96qnH8TysNcWxMyWCqXgDLGmfcHr',
  'Memo4c2pN8afCj432Lb7RMVKi9PbQnnW7ewFFaV3oAH',
];
const MAX_ACCOUNT_LOCKS = 64;

/** A transaction that cannot be loaded still enters a block and pays its fee, though LiteSVM takes none. */
const LOAD_ERRORS: unknown[] = [
  'ProgramAccountNotFound',
  'InvalidProgramForExecution',
  'MaxLoadedAccountsDataSizeExceeded',
];

/** Whether a transaction that ends so has entered a block. */
export const isCharged = (err: TransactionError | null): boolean =>
  err === null || (typeof err === 'string' ? LOAD_ERRORS.includes(err) : !('DuplicateInstruction' in err));

/** LiteSVM has one error for a program that is missing and one that is not executable; a validator has two. */
function nameMissingProgram(
  ledger: Ledger,
  { instructions, accountKeys }: Message,
  outcome: Outcome,
): Outcome {
  const isMissing =
    outcome.err === 'InvalidProgramForExecution' &&
    instructions.some(({ programIdIndex }) => !ledger.bank.get(accountKeys[programIdIndex] as Address));
  return isMissing ? { ...outcome, err: 'ProgramAccountNotFound' } : outcome;
}

function chargeFee({ bank }: Ledger, message: Message, payer: Account | null | undefined): void {
  const lamports = (payer?.lamports ?? 0n) - feeOf(message);
  if (payer && lamports >= 0n) bank.set(message.accountKeys[0] as Address, { ...payer, lamports });
}

const refusal = (err: TransactionError): Outcome => ({
  err,
  logs: [],
  units: 0,
  returnData: null,
  inner: [],
});

/** The checks that LiteSVM leaves to the cluster around it. */
function admissionError(ledger: Ledger, transaction: WireTransaction, keys: AccountKeys, view: View) {
  if (keys.all.length > MAX_ACCOUNT_LOCKS) return 'TooManyAccountLocks';
  if (!ledger.timeline.isBlockhashValid(transaction.message.recentBlockhash, view.height)) {
    return 'BlockhashNotFound';
  }
  const landed = ledger.store.summary(transaction.signature);
  return landed && landed.slot <= view.slot ? 'AlreadyProcessed' : undefined;
}

function enterNextSlot(ledger: Ledger, keys: AccountKeys, view: View): void {
  ledger.bank.setClock(view.slot + 1, view.timeMs);
  if (keys.all.includes(LOOKUP_TABLE_PROGRAM)) ledger.bank.fillSlotHashes(view.slot + 1);
}

function memoOf({ instructions, accountKeys }: Message): string | null {
  const memos = instructions
    .filter(({ programIdIndex }) => MEMO_PROGRAMS.includes(accountKeys[programIdIndex] ?? ''))
    .map(({ data }) => `[${data.length}] ${Buffer.from(data as Uint8Array)}`);
  return memos.length ? memos.join('; ') : null;
}

const isSame = (a: Account | null, b: Account | null) =>
  a && b ? a.lamports === b.lamports && a.owner === b.owner && a.data.equals(b.data) : a === b;

/** Runs a transaction on the chain as it is in `view`, changing nothing. */
export function simulate(
  ledger: Ledger,
  transaction: WireTransaction,
  view: View,
  verifySignatures: boolean,
) {
  const keys = resolveKeys(ledger, transaction.message, view);
  const refused = admissionError(ledger, transaction, keys, view);
  if (refused) return { keys, outcome: refusal(refused), written: () => new Map<Address, Account | null>() };
  enterNextSlot(ledger, keys, view);
  const { outcome, written } = ledger.rewound(keys.all, view, () =>
    ledger.bank.simulate(transaction.bytes, verifySignatures),
  );
  return { keys, outcome: nameMissingProgram(ledger, transaction.message, outcome), written };
}

/** Puts a transaction in the next slot, failed or not, unless a leader would have thrown it away. */
export function execute(ledger: Ledger, transaction: WireTransaction, verifySignatures: boolean): Outcome {
  const { bank } = ledger;
  const { message, signature, bytes } = transaction;
  const view = ledger.view('processed');
  const keys = resolveKeys(ledger, message, view);
  const refused = admissionError(ledger, transaction, keys, view);
  if (refused) return refusal(refused);

  enterNextSlot(ledger, keys, view);
  const before = keys.all.map((key) => bank.get(key));
  const outcome = nameMissingProgram(ledger, message, bank.execute(bytes, verifySignatures));
  if (LOAD_ERRORS.includes(outcome.err)) chargeFee(ledger, message, before[0]);
  const after = keys.all.map((key, n) =>
    keys.writable.includes(key) ? bank.reload(key) : (before[n] ?? null),
  );
  const overwritten = new Map<Address, Account | null>();
  keys.all.forEach((key, n) => {
    if (!isSame(before[n] ?? null, after[n] ?? null)) overwritten.set(key, before[n] ?? null);
  });
  // Not even the fee payer changed, so no fee was taken and the transaction is in no block.
  if (outcome.err && overwritten.size === 0) return outcome;

  const { err, units, returnData } = outcome;
  const meta = {
    computeUnitsConsumed: units,
    costUnits: units + 720 * transaction.signatures.length + 300 * keys.writable.length,
    err,
    fee: feeOf(message),
    innerInstructions: outcome.inner.map(({ index, instructions }) => ({
      index,
      instructions: instructions.map((call) => ({ ...call, data: toBase58(call.data) })),
    })),
    loadedAddresses: keys.loaded,
    logMessages: outcome.logs,
    ...balancesOf(before, after, (mint) => bank.get(mint)),
    ...(returnData && { returnData }),
    rewards: [],
    status: err ? { Err: err } : { Ok: null },
  };
  const summary = {
    slot: view.slot + 1,
    signature,
    timeMs: view.timeMs,
    err: toJson(err),
    memo: memoOf(message),
  };
  ledger.commit(view, overwritten, {
    transaction: { ...summary, bytes, meta: toJson(meta) },
    addresses: keys.all,
  });
  return outcome;
}
