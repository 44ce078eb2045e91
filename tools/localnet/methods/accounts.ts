import type { Address } from '@solana/kit';
import { z } from 'zod';
import type { Account } from '../bank.ts';
import { fromBase58 } from '../base58.ts';
import type { Ledger, View } from '../ledger.ts';
import { invalidParams } from '../rpc-error.ts';
import { readMint, readTokenAccount, TOKEN_PROGRAMS, uiTokenAmount } from '../token-layout.ts';
import { encodeAccount, encodingShape } from './account-encoding.ts';
import { addressParam, configParam, inContext, listParam, type Method, method, viewOf } from './method.ts';

const memcmp = z
  .object({
    offset: z.int().min(0),
    bytes: z.string().max(175),
    encoding: z.enum(['base58', 'base64']).nullish(),
  })
  .refine(
    ({ bytes, encoding }) => encoding === 'base64' || !/[^1-9A-HJ-NP-Za-km-z]/.test(bytes),
    'Invalid param: Base58DecodeError',
  )
  .transform(({ offset, bytes, encoding }) => ({
    offset,
    bytes: encoding === 'base64' ? Buffer.from(bytes, 'base64') : fromBase58(bytes),
  }));
const filter = z.union([z.object({ dataSize: z.int() }), z.object({ memcmp })]);

function passes({ data }: Account, test: z.output<typeof filter>): boolean {
  if ('dataSize' in test) return data.length === test.dataSize;
  const { offset, bytes } = test.memcmp;
  return data.subarray(offset, offset + bytes.length).equals(bytes);
}

function mintAt(ledger: Ledger, address: Address, view: View) {
  const account = ledger.account(address, view);
  const mint = readMint(account);
  if (!mint) throw invalidParams(`Invalid param: ${account ? 'not a Token mint' : 'could not find mint'}`);
  return mint;
}

export const accountMethods: Record<string, Method> = {
  getAccountInfo: method([addressParam, configParam(encodingShape)], (node, address, config) => {
    const view = viewOf(node, config);
    return inContext(view, encodeAccount(node.ledger, view, node.ledger.account(address, view), config));
  }),

  getMultipleAccounts: method(
    [listParam(addressParam, 100), configParam(encodingShape)],
    (node, addresses, config) => {
      const view = viewOf(node, config);
      const encoding = { ...config, encoding: config.encoding ?? 'base64' };
      const read = (address: Address) =>
        encodeAccount(node.ledger, view, node.ledger.account(address, view), encoding);
      return inContext(view, addresses.map(read));
    },
  ),

  getBalance: method([addressParam, configParam({})], (node, address, config) => {
    const view = viewOf(node, config);
    return inContext(view, node.ledger.account(address, view)?.lamports ?? 0);
  }),

  getProgramAccounts: method(
    [
      addressParam,
      configParam({
        ...encodingShape,
        filters: z.array(filter).nullish(),
        withContext: z.boolean().nullish(),
      }),
    ],
    (node, program, config) => {
      const view = viewOf(node, config);
      const filters = config.filters ?? [];
      if (filters.length > 4) throw invalidParams('Too many filters provided; max 4');
      const found = node.ledger
        .candidates('owner', program, view)
        .filter(([, account]) => account.owner === program && filters.every((test) => passes(account, test)))
        .map(([pubkey, account]) => ({ account: encodeAccount(node.ledger, view, account, config), pubkey }));
      return config.withContext ? inContext(view, found) : found;
    },
  ),

  getTokenAccountsByOwner: method(
    [
      addressParam,
      z.union([z.object({ mint: addressParam }), z.object({ programId: addressParam })]),
      configParam(encodingShape),
    ],
    (node, owner, by, config) => {
      const view = viewOf(node, config);
      if ('mint' in by) mintAt(node.ledger, by.mint, view);
      else if (!(by.programId in TOKEN_PROGRAMS))
        throw invalidParams('Invalid param: unrecognized Token program id');
      const found = node.ledger
        .candidates('holder', owner, view)
        .filter(([, account]) => {
          const token = readTokenAccount(account);
          return (
            token?.owner === owner && ('mint' in by ? token.mint === by.mint : account.owner === by.programId)
          );
        })
        .map(([pubkey, account]) => ({ account: encodeAccount(node.ledger, view, account, config), pubkey }));
      return inContext(view, found);
    },
  ),

  getTokenAccountBalance: method([addressParam, configParam({})], (node, address, config) => {
    const view = viewOf(node, config);
    const account = node.ledger.account(address, view);
    const token = readTokenAccount(account);
    if (!token)
      throw invalidParams(`Invalid param: ${account ? 'not a Token account' : 'could not find account'}`);
    return inContext(view, uiTokenAmount(token.amount, mintAt(node.ledger, token.mint, view).decimals));
  }),

  getTokenSupply: method([addressParam, configParam({})], (node, address, config) => {
    const view = viewOf(node, config);
    if (!node.ledger.account(address, view)) throw invalidParams('Invalid param: could not find account');
    const { supply, decimals } = mintAt(node.ledger, address, view);
    return inContext(view, uiTokenAmount(supply, decimals));
  }),

  getMinimumBalanceForRentExemption: method(
    [
      z
        .int()
        .min(0)
        .max(10 * 1024 * 1024),
    ],
    (node, size) => node.ledger.bank.rentMinimum(size),
  ),
};
