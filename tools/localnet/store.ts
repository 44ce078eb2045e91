import { DatabaseSync, type SQLInputValue, type StatementSync } from 'node:sqlite';
import type { Address } from '@solana/kit';
import type { Account } from './bank.ts';
import { readTokenAccount } from './token-layout.ts';

const FORMAT_VERSION = 1;

const SCHEMA = `
  CREATE TABLE chain (name TEXT PRIMARY KEY, value REAL NOT NULL) WITHOUT ROWID;
  CREATE TABLE accounts (
    address TEXT PRIMARY KEY, owner TEXT NOT NULL, holder TEXT,
    lamports TEXT NOT NULL, executable INTEGER NOT NULL, data BLOB NOT NULL);
  CREATE INDEX accounts_by_owner ON accounts (owner);
  CREATE INDEX accounts_by_holder ON accounts (holder) WHERE holder IS NOT NULL;
  CREATE TABLE transactions (
    slot INTEGER PRIMARY KEY, signature TEXT NOT NULL UNIQUE, timeMs INTEGER NOT NULL,
    err TEXT NOT NULL, memo TEXT, bytes BLOB NOT NULL, meta TEXT NOT NULL);
  CREATE TABLE mentions (address TEXT, slot INTEGER, PRIMARY KEY (address, slot)) WITHOUT ROWID;
  PRAGMA user_version = ${FORMAT_VERSION};`;

/** `err` and `meta` are JSON. */
export type TransactionSummary = {
  slot: number;
  signature: string;
  timeMs: number;
  err: string;
  memo: string | null;
};
export type StoredTransaction = TransactionSummary & { bytes: Uint8Array; meta: string };
type AccountRow = {
  address: Address;
  owner: Address;
  lamports: string;
  executable: number;
  data: Uint8Array;
};

const SUMMARY = 'slot, signature, timeMs, err, memo';

function open(path: string): DatabaseSync {
  const db = new DatabaseSync(path);
  try {
    // A write is in the kernel before it is answered, which is all that SIGKILL asks for. The lock keeps a
    // second chain out of the file.
    db.exec(
      'PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF; BEGIN IMMEDIATE',
    );
    const version = db.prepare('PRAGMA user_version').get()?.user_version;
    if (version === 0) db.exec(SCHEMA);
    else if (version !== FORMAT_VERSION) {
      throw new Error(`it has format ${version}, and this release reads format ${FORMAT_VERSION}`);
    }
    db.exec('COMMIT');
    return db;
  } catch (error) {
    db.close();
    throw error;
  }
}

/** The chain's accounts and history in SQLite. Every query goes by an index. */
export class Store {
  readonly #db: DatabaseSync;
  readonly #statements = new Map<string, StatementSync>();

  constructor(path = ':memory:') {
    try {
      this.#db = open(path);
    } catch (cause) {
      const reason = cause instanceof Error ? cause.message : String(cause);
      throw new Error(
        reason.includes('locked')
          ? `${path} is in use by another local chain. Stop that one, or choose another --state.`
          : `Cannot read the chain's state in ${path}: ${reason}. Delete its directory to start afresh.`,
        { cause },
      );
    }
  }

  #query<Row>(sql: string, ...values: SQLInputValue[]): Row[] {
    const statement = this.#statements.get(sql) ?? this.#db.prepare(sql);
    this.#statements.set(sql, statement);
    return statement.all(...values) as Row[];
  }

  atomically(write: () => void): void {
    this.#query('BEGIN');
    try {
      write();
      this.#query('COMMIT');
    } catch (error) {
      this.#query('ROLLBACK');
      throw error;
    }
  }

  number(name: string): number | undefined {
    return this.#query<{ value: number }>('SELECT value FROM chain WHERE name = ?', name)[0]?.value;
  }

  setNumber(name: string, value: number): void {
    this.#query('INSERT OR REPLACE INTO chain VALUES (?, ?)', name, value);
  }

  putAccount(address: Address, account: Account | null): void {
    if (!account) {
      this.#query('DELETE FROM accounts WHERE address = ?', address);
      return;
    }
    const holder = readTokenAccount(account)?.owner ?? null;
    const { owner, lamports, executable, data } = account;
    // node:sqlite may bind an empty buffer as NULL.
    const sql = "INSERT OR REPLACE INTO accounts VALUES (?, ?, ?, ?, ?, coalesce(?, x''))";
    this.#query(sql, address, owner, holder, String(lamports), Number(executable), data);
  }

  /** Programs come last: one loads only once its data account is there. */
  accounts(): [Address, Account][] {
    return this.#query<AccountRow>('SELECT * FROM accounts ORDER BY executable').map((row) => [
      row.address,
      {
        owner: row.owner,
        lamports: BigInt(row.lamports),
        executable: !!row.executable,
        data: Buffer.from(row.data),
      },
    ]);
  }

  /** `owner` is the owning program; `holder` is the wallet that a token account belongs to. */
  addressesBy(column: 'owner' | 'holder', value: Address): Address[] {
    const rows = this.#query<{ address: Address }>(`SELECT address FROM accounts WHERE ${column} = ?`, value);
    return rows.map(({ address }) => address);
  }

  putTransaction(transaction: StoredTransaction, addresses: readonly Address[]): void {
    const { slot, signature, timeMs, err, memo, bytes, meta } = transaction;
    this.#query(
      'INSERT INTO transactions VALUES (?, ?, ?, ?, ?, ?, ?)',
      slot,
      signature,
      timeMs,
      err,
      memo,
      bytes,
      meta,
    );
    for (const address of addresses) this.#query('INSERT INTO mentions VALUES (?, ?)', address, slot);
  }

  summary(signature: string): TransactionSummary | undefined {
    return this.#query<TransactionSummary>(
      `SELECT ${SUMMARY} FROM transactions WHERE signature = ?`,
      signature,
    )[0];
  }

  transaction(signature: string): StoredTransaction | undefined {
    return this.#query<StoredTransaction>('SELECT * FROM transactions WHERE signature = ?', signature)[0];
  }

  firstFrom(slot: number): TransactionSummary | undefined {
    const sql = `SELECT ${SUMMARY} FROM transactions WHERE slot >= ? ORDER BY slot LIMIT 1`;
    return this.#query<TransactionSummary>(sql, slot)[0];
  }

  /** Newest first, strictly between the two slots. */
  mentioning(address: Address, afterSlot: number, beforeSlot: number, limit: number): TransactionSummary[] {
    const sql = `SELECT ${SUMMARY} FROM mentions JOIN transactions USING (slot)
      WHERE address = ? AND mentions.slot > ? AND mentions.slot < ? ORDER BY mentions.slot DESC LIMIT ?`;
    return this.#query<TransactionSummary>(sql, address, afterSlot, beforeSlot, limit);
  }

  close(): void {
    this.#db.close();
  }
}
