import { z } from 'zod';
import { toBase58 } from '../base58.ts';
import { fromJson } from '../json.ts';
import { invalidParams, RpcError } from '../rpc-error.ts';
import { FINALITY_BLOCKS } from '../timeline.ts';
import { decodeTransaction, type WireTransaction } from '../wire.ts';
import {
  addressParam,
  configParam,
  inContext,
  listParam,
  type Method,
  method,
  type Node,
  signatureParam,
  type ViewConfig,
  viewOf,
} from './method.ts';

function historyView(node: Node, config: ViewConfig) {
  if (config.commitment === 'processed')
    throw invalidParams('Method does not support commitment below `confirmed`');
  return viewOf(node, config);
}

function statusReader(node: Node) {
  const finalized = viewOf(node, { commitment: 'finalized' }).slot;
  const confirmed = viewOf(node, { commitment: 'confirmed' }).slot;
  return (slot: number) => {
    if (slot <= finalized) return { confirmationStatus: 'finalized', confirmations: null };
    if (slot > confirmed) return { confirmationStatus: 'processed', confirmations: 0 };
    return {
      confirmationStatus: 'confirmed',
      confirmations: Math.min(FINALITY_BLOCKS - 1, confirmed - slot + 1),
    };
  };
}

function asJson({ signatures, message }: WireTransaction) {
  const { accountKeys, header, recentBlockhash, version } = message;
  return {
    message: {
      accountKeys,
      ...(version === 0 && { addressTableLookups: message.lookups }),
      header,
      instructions: message.instructions.map((call) => ({
        ...call,
        data: toBase58(call.data),
        stackHeight: 1,
      })),
      recentBlockhash,
      ...(version === 1 && { transactionConfig: message.config }),
    },
    signatures: signatures.map(toBase58),
  };
}

function withLogCut(meta: { logMessages: string[] }, bytes: number): object {
  let written = 0;
  const cutAt = meta.logMessages.findIndex((line) => {
    written += line.length;
    return written > bytes;
  });
  return cutAt === -1
    ? meta
    : { ...meta, logMessages: [...meta.logMessages.slice(0, cutAt), 'Log truncated'] };
}

export const historyMethods: Record<string, Method> = {
  getSignatureStatuses: method(
    [listParam(signatureParam, 256), configParam({ searchTransactionHistory: z.boolean().nullish() })],
    (node, signatures, config) => {
      const view = viewOf(node, { commitment: 'processed' });
      const floor = node.ledger.statusCacheFloor();
      const isKnown = (slot: number) =>
        slot > floor || (config.searchTransactionHistory && node.isIndexed(slot));
      const statusAt = statusReader(node);
      const statuses = signatures.map((signature) => {
        const found = node.ledger.store.summary(signature);
        if (!found || found.slot > view.slot || !isKnown(found.slot)) return null;
        const err = fromJson(found.err);
        return { ...statusAt(found.slot), err, slot: found.slot, status: err ? { Err: err } : { Ok: null } };
      });
      return inContext(view, statuses);
    },
  ),

  getSignaturesForAddress: method(
    [
      addressParam,
      configParam({
        before: signatureParam.nullish(),
        until: signatureParam.nullish(),
        limit: z.int().nullish(),
      }),
    ],
    (node, address, config) => {
      const { store } = node.ledger;
      const limit = config.limit ?? 1000;
      if (limit < 1 || limit > 1000) throw invalidParams('Invalid limit; max 1000');
      const view = historyView(node, config);
      const slotOf = (signature: string) => {
        const slot = store.summary(signature)?.slot;
        if (slot === undefined || slot > view.slot || !node.isIndexed(slot))
          throw new RpcError(-32020, `Transaction ${signature} not found`);
        return slot;
      };
      const before = config.before ? slotOf(config.before) : view.slot + 1;
      const statusAt = statusReader(node);
      const after = config.until ? slotOf(config.until) : 0;
      const listed: ReturnType<typeof store.mentioning> = [];
      for (let end: number | undefined = before; end !== undefined && listed.length < limit; ) {
        const page = store.mentioning(address, after, end, limit);
        listed.push(...page.filter(({ slot }) => node.isIndexed(slot)));
        end = page[limit - 1]?.slot;
      }
      return listed.slice(0, limit).map((found) => ({
        blockTime: Math.floor(found.timeMs / 1000),
        confirmationStatus: statusAt(found.slot).confirmationStatus,
        err: fromJson(found.err),
        memo: found.memo,
        signature: found.signature,
        slot: found.slot,
        transactionIndex: 0,
      }));
    },
  ),

  getTransaction: method(
    [
      signatureParam,
      configParam({
        encoding: z.enum(['json', 'base64', 'base58']).nullish(),
        maxSupportedTransactionVersion: z.int().nullish(),
      }),
    ],
    (node, signature, config) => {
      const view = historyView(node, config);
      const found = node.ledger.store.transaction(signature);
      if (!found || found.slot > view.slot || !node.isIndexed(found.slot)) return null;
      const transaction = decodeTransaction(Buffer.from(found.bytes));
      const { version } = transaction.message;
      const supported = config.maxSupportedTransactionVersion ?? -1;
      if (version !== 'legacy' && version > supported) {
        throw new RpcError(
          -32015,
          `Transaction version (${version}) is not supported by the requesting client. Please try the request again with the following configuration parameter: "maxSupportedTransactionVersion": ${version}`,
        );
      }
      const encoders = {
        json: () => asJson(transaction),
        base64: () => [transaction.bytes.toString('base64'), 'base64'],
        base58: () => [toBase58(transaction.bytes), 'base58'],
      };
      return {
        blockTime: Math.floor(found.timeMs / 1000),
        meta: withLogCut(fromJson(found.meta) as { logMessages: string[] }, node.logBytes),
        slot: found.slot,
        transaction: encoders[config.encoding ?? 'json'](),
        transactionIndex: 0,
        ...(supported >= 0 && { version }),
      };
    },
  ),
};
