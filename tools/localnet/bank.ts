import type { Address } from '@solana/kit';
import {
  Clock,
  FailedTransactionMetadata,
  LiteSvm,
  Account as SvmAccount,
  type TransactionMetadata,
} from 'litesvm/dist/internal.js';
import { addressAt, addressBytes } from './base58.ts';
import { readTransactionError, type TransactionError } from './transaction-error.ts';
import type { WireInstruction } from './wire.ts';

export type Account = { lamports: bigint; data: Buffer; owner: Address; executable: boolean };

export type Outcome = {
  err: TransactionError | null;
  logs: string[];
  units: number;
  returnData: { programId: Address; data: [string, 'base64'] } | null;
  inner: { index: number; instructions: (WireInstruction & { stackHeight: number })[] }[];
};

export const RENT_EXEMPT_EPOCH = 2n ** 64n - 1n;
export const SLOTS_PER_EPOCH = 432_000;
export const SYSTEM_PROGRAM = '11111111111111111111111111111111' as Address;
const CLOSED: Account = { lamports: 0n, data: Buffer.alloc(0), owner: SYSTEM_PROGRAM, executable: false };

function toAccount(account: SvmAccount | null): Account | null {
  const lamports = account?.lamports();
  if (!account || !lamports) return null;
  return {
    lamports,
    data: Buffer.from(account.data()),
    owner: addressAt(account.owner()),
    executable: account.executable(),
  };
}

function toOutcome(meta: TransactionMetadata, err: TransactionError | null): Outcome {
  const returned = meta.returnData();
  const data = Buffer.from(returned.data());
  const inner = meta.innerInstructions().map((calls, index) => ({
    index,
    instructions: calls.map((call) => {
      const instruction = call.instruction();
      return {
        programIdIndex: instruction.programIdIndex(),
        accounts: [...instruction.accounts()],
        data: instruction.data(),
        stackHeight: call.stackHeight(),
      };
    }),
  }));
  return {
    err,
    logs: meta.logs(),
    units: Number(meta.computeUnitsConsumed()),
    returnData: data.length
      ? { programId: addressAt(returned.programId()), data: [data.toString('base64'), 'base64'] }
      : null,
    inner: inner.filter(({ instructions }) => instructions.length > 0),
  };
}

/** LiteSVM, spoken to in wire bytes. It runs transactions and knows nothing of blocks or history. */
export class Bank {
  readonly #svm = new LiteSvm();
  readonly #cache = new Map<Address, Account>();

  constructor() {
    // The ledger keeps the blockhash window and the record of signatures.
    this.#svm.setBlockhashCheck(false);
    this.#svm.setTransactionHistory(0n);
    this.#svm.setLogBytesLimit(10_000n);
    this.#svm.withNativeMints();
  }

  get(address: Address): Account | null {
    return this.#cache.get(address) ?? this.reload(address);
  }

  /** Reads past the cache; needed for each account that a transaction may have written. */
  reload(address: Address): Account | null {
    const account = toAccount(this.#svm.getAccount(addressBytes(address)));
    if (account && !address.startsWith('Sysvar')) this.#cache.set(address, account);
    else this.#cache.delete(address);
    return account;
  }

  set(address: Address, account: Account | null): void {
    const { lamports, data, owner, executable } = account ?? CLOSED;
    const stored = new SvmAccount(lamports, data, addressBytes(owner), executable, RENT_EXEMPT_EPOCH);
    this.#svm.setAccount(addressBytes(address), stored);
    if (account) this.#cache.set(address, account);
    else this.#cache.delete(address);
  }

  setClock(slot: number, timeMs: number): void {
    const epoch = BigInt(Math.floor(slot / SLOTS_PER_EPOCH));
    this.#svm.setClock(new Clock(BigInt(slot), 0n, epoch, epoch + 1n, BigInt(Math.floor(timeMs / 1000))));
  }

  /** A lookup table can only be created from a slot in the SlotHashes sysvar. */
  fillSlotHashes(slot: number): void {
    const slots = Array.from({ length: Math.min(512, slot) }, (_, back) => BigInt(slot - 1 - back));
    this.#svm.setSlotHashes(slots.map((recent) => ({ slot: recent, hash: SYSTEM_PROGRAM })));
  }

  rentMinimum(size: number): bigint {
    return this.#svm.minimumBalanceForRentExemption(BigInt(size));
  }

  execute(bytes: Uint8Array, verifySignatures: boolean): Outcome {
    this.#svm.setSigverify(verifySignatures);
    const result = this.#svm.sendVersionedTransaction(bytes);
    return result instanceof FailedTransactionMetadata
      ? toOutcome(result.meta(), readTransactionError(result))
      : toOutcome(result, null);
  }

  simulate(bytes: Uint8Array, verifySignatures: boolean) {
    this.#svm.setSigverify(verifySignatures);
    const result = this.#svm.simulateVersionedTransaction(bytes);
    if (result instanceof FailedTransactionMetadata) {
      const outcome = toOutcome(result.meta(), readTransactionError(result));
      return { outcome, written: () => new Map<Address, Account | null>() };
    }
    const written = () =>
      new Map(result.postAccounts().map((post) => [addressAt(post.address), toAccount(post.account())]));
    return { outcome: toOutcome(result.meta(), null), written };
  }
}
