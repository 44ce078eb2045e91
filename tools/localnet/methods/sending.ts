import type { Address } from '@solana/kit';
import { z } from 'zod';
import { balancesOf } from '../balances.ts';
import { fromBase58, toBase58 } from '../base58.ts';
import { isCharged, simulate } from '../execution.ts';
import { feeOf } from '../fees.ts';
import { invalidParams, RpcError } from '../rpc-error.ts';
import { BLOCKHASH_BLOCKS } from '../timeline.ts';
import { describeTransactionError, type TransactionError } from '../transaction-error.ts';
import { airdrop } from '../treasury.ts';
import { decodeTransaction, V1_PREFIX, type WireTransaction } from '../wire.ts';
import { encodeAccount, encodingShape } from './account-encoding.ts';
import {
  addressParam,
  commitmentParam,
  configParam,
  inContext,
  type Method,
  method,
  type Node,
  u64Param,
  viewOf,
} from './method.ts';

const encoding = z.enum(['base58', 'base64']).nullish();
const flag = z.boolean().nullish();

const NOT_RUN = {
  accounts: null,
  fee: null,
  innerInstructions: null,
  loadedAccountsDataSize: 0,
  loadedAddresses: null,
  logs: [],
  postBalances: null,
  postTokenBalances: null,
  preBalances: null,
  preTokenBalances: null,
  replacementBlockhash: null,
  returnData: null,
  unitsConsumed: 0,
};

export function preflightFailure(err: TransactionError, details: object = {}): RpcError {
  const message = `Transaction simulation failed: ${describeTransactionError(err)}`;
  return new RpcError(-32002, message, { ...NOT_RUN, ...details, err });
}

function readTransaction(text: string, format: 'base58' | 'base64'): WireTransaction {
  const isBase64 = format === 'base64';
  const alphabet = isBase64 ? /^[A-Za-z0-9+/]*={0,2}$/ : /^[1-9A-HJ-NP-Za-km-z]{0,5600}$/;
  if (!alphabet.test(text)) throw invalidParams(`invalid ${format} encoding`);
  const bytes = isBase64 ? Buffer.from(text, 'base64') : fromBase58(text);
  const maxRaw = bytes[0] === V1_PREFIX ? 4096 : 1232;
  if (bytes.length > maxRaw) {
    const maxEncoded = isBase64 ? 4 * Math.ceil(maxRaw / 3) : Math.ceil(maxRaw * 1.366);
    throw invalidParams(
      `${format} encoded solana_transaction::versioned::VersionedTransaction too large: ${text.length} bytes (max: encoded/raw ${maxEncoded}/${maxRaw})`,
    );
  }
  return decodeTransaction(bytes);
}

function withBlockhash({ bytes, message, signatures }: WireTransaction, blockhash: string): WireTransaction {
  const keyCount = message.accountKeys.length;
  const keysStart = 1 + 64 * signatures.length + (message.version === 0 ? 4 : 3) + (keyCount < 128 ? 1 : 2);
  const copy = Buffer.from(bytes);
  copy.set(fromBase58(blockhash), message.version === 1 ? 8 : keysStart + 32 * keyCount);
  return decodeTransaction(copy);
}

/** The fields that a failed preflight and a simulation share. */
function reportOf(node: Node, transaction: WireTransaction, { outcome, keys }: ReturnType<typeof simulate>) {
  if (!isCharged(outcome.err)) return {};
  const sizes = keys.all.map((key) => 64 + (node.ledger.bank.get(key)?.data.length ?? -64));
  return {
    fee: feeOf(transaction.message),
    loadedAccountsDataSize: sizes.reduce((sum, size) => sum + size, 0) + programDataSize(node, keys.all),
    logs: outcome.logs,
    returnData: outcome.returnData,
    unitsConsumed: outcome.units,
  };
}

/** An upgradeable program's code is in a second account, which is loaded with it. */
function programDataSize({ ledger: { bank } }: Node, keys: readonly Address[]): number {
  let size = 0;
  for (const key of keys) {
    const account = bank.get(key);
    if (!account?.executable || account.data.length !== 36) continue;
    size += 64 + (bank.get(toBase58(account.data.subarray(4)) as Address)?.data.length ?? 0);
  }
  return size;
}

export const sendingMethods: Record<string, Method> = {
  requestAirdrop: method([addressParam, u64Param], (node, to, lamports) =>
    airdrop(node.ledger, to, lamports),
  ),

  sendTransaction: method(
    [
      z.string(),
      configParam({ encoding, skipPreflight: flag, preflightCommitment: commitmentParam.nullish() }),
    ],
    (node, text, config) => {
      const transaction = readTransaction(text, config.encoding ?? 'base58');
      const commitment = config.skipPreflight ? 'processed' : config.preflightCommitment;
      const view = viewOf(node, { commitment, minContextSlot: config.minContextSlot });
      if (!config.skipPreflight) {
        const run = simulate(node.ledger, transaction, view, true);
        if (run.outcome.err) throw preflightFailure(run.outcome.err, reportOf(node, transaction, run));
      }
      node.forward(transaction, config.skipPreflight === true);
      return transaction.signature;
    },
  ),

  simulateTransaction: method(
    [
      z.string(),
      configParam({
        encoding,
        sigVerify: flag,
        replaceRecentBlockhash: flag,
        innerInstructions: flag,
        accounts: z.object({ addresses: z.array(addressParam), encoding: encodingShape.encoding }).nullish(),
      }),
    ],
    (node, text, config) => {
      const { ledger } = node;
      const view = viewOf(node, config);
      let transaction = readTransaction(text, config.encoding ?? 'base58');
      let replacementBlockhash = null;
      if (config.replaceRecentBlockhash) {
        if (config.sigVerify) throw invalidParams('sigVerify may not be used with replaceRecentBlockhash');
        const blockhash = ledger.timeline.blockhash(view.height);
        replacementBlockhash = { blockhash, lastValidBlockHeight: view.height + BLOCKHASH_BLOCKS };
        transaction = withBlockhash(transaction, blockhash);
      }
      const run = simulate(ledger, transaction, view, config.sigVerify === true);
      const { outcome, keys } = run;
      const written = run.written();
      const readBefore = (address: Address) => ledger.account(address, view);
      const readAfter = (address: Address) =>
        written.has(address) ? (written.get(address) ?? null) : readBefore(address);
      const before = keys.all.map(readBefore);
      const after = keys.all.map(readAfter);
      if (outcome.err && after[0])
        after[0] = { ...after[0], lamports: after[0].lamports - feeOf(transaction.message) };
      const accounts = config.accounts?.addresses.map((address) =>
        encodeAccount(ledger, view, outcome.err ? null : readAfter(address), {
          encoding: config.accounts?.encoding ?? 'base64',
        }),
      );
      const inner = outcome.inner.map(({ index, instructions }) => ({
        index,
        instructions: instructions.map((call) => ({
          accounts: call.accounts.map((n) => keys.all[n]),
          data: toBase58(call.data),
          programId: keys.all[call.programIdIndex],
          stackHeight: call.stackHeight,
        })),
      }));
      return inContext(view, {
        ...NOT_RUN,
        ...reportOf(node, transaction, run),
        ...(isCharged(outcome.err) && balancesOf(before, after, readAfter)),
        accounts: accounts ?? null,
        err: outcome.err,
        innerInstructions: config.innerInstructions ? inner : null,
        loadedAddresses: keys.loaded,
        replacementBlockhash,
      });
    },
  ),
};
