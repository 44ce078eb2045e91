import type { Address } from '@solana/kit';
import { addressAt } from './base58.ts';
import type { Ledger, View } from './ledger.ts';
import { invalidParams } from './rpc-error.ts';
import type { Message } from './wire.ts';

export const LOOKUP_TABLE_PROGRAM = 'AddressLookupTab1e1111111111111111111111111' as Address;
const TABLE_HEADER_BYTES = 56;

export type AccountKeys = {
  all: Address[];
  writable: Address[];
  loaded: { readonly: Address[]; writable: Address[] };
};

const badTable = (why: string) => invalidParams(`invalid transaction: Transaction ${why}`);

/** A message's accounts in the order that instructions index them, lookup tables resolved. */
export function resolveKeys(ledger: Ledger, message: Message, view: View): AccountKeys {
  const loaded: AccountKeys['loaded'] = { readonly: [], writable: [] };
  for (const lookup of message.lookups) {
    const table = ledger.account(lookup.accountKey, view);
    if (!table) throw badTable("loads an address table account that doesn't exist");
    if (table.owner !== LOOKUP_TABLE_PROGRAM)
      throw badTable('loads an address table account with an invalid owner');
    const entry = (index: number) => {
      const offset = TABLE_HEADER_BYTES + 32 * index;
      if (offset + 32 > table.data.length) throw badTable('address table lookup uses an invalid index');
      return addressAt(table.data, offset);
    };
    loaded.writable.push(...lookup.writableIndexes.map(entry));
    loaded.readonly.push(...lookup.readonlyIndexes.map(entry));
  }
  const { accountKeys, header } = message;
  const signers = header.numRequiredSignatures;
  return {
    all: [...accountKeys, ...loaded.writable, ...loaded.readonly],
    writable: [
      ...accountKeys.slice(0, signers - header.numReadonlySignedAccounts),
      ...accountKeys.slice(signers, accountKeys.length - header.numReadonlyUnsignedAccounts),
      ...loaded.writable,
    ],
    loaded,
  };
}
