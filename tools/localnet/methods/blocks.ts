import { z } from 'zod';
import { SLOTS_PER_EPOCH } from '../bank.ts';
import { feeOf } from '../fees.ts';
import { RpcError } from '../rpc-error.ts';
import { BLOCK_MS, BLOCKHASH_BLOCKS } from '../timeline.ts';
import { decodeMessage } from '../wire.ts';
import {
  API_VERSION,
  addressParam,
  blockhashParam,
  configParam,
  inContext,
  listParam,
  type Method,
  method,
  viewOf,
} from './method.ts';

/** x402 names a network by its genesis hash and knows only the public ones, so this chain gives devnet's. */
const DEVNET_GENESIS_HASH = 'EtWTRABZaYq6iMfeYKouRu166VU2xqa1wcaWoxPkrZBG';

const config = configParam({});

export const blockMethods: Record<string, Method> = {
  getHealth: () => 'ok',
  getVersion: () => ({ 'feature-set': 0, 'solana-core': API_VERSION }),
  getGenesisHash: () => DEVNET_GENESIS_HASH,
  getFirstAvailableBlock: () => 0,
  getSlot: method([config], (node, options) => viewOf(node, options).slot),
  getBlockHeight: method([config], (node, options) => viewOf(node, options).height),

  getEpochInfo: method([config], (node, options) => {
    const { slot, height } = viewOf(node, options);
    return {
      absoluteSlot: slot,
      blockHeight: height,
      epoch: Math.floor(slot / SLOTS_PER_EPOCH),
      slotIndex: slot % SLOTS_PER_EPOCH,
      slotsInEpoch: SLOTS_PER_EPOCH,
      transactionCount: slot - height,
    };
  }),

  getBlockTime: method([z.int().min(0)], (node, slot) => {
    const head = viewOf(node, { commitment: 'processed' });
    if (slot > head.slot) throw new RpcError(-32004, `Block not available for slot ${slot}`);
    const next = node.ledger.store.firstFrom(slot) ?? head;
    return Math.floor((next.timeMs - (next.slot - slot) * BLOCK_MS) / 1000);
  }),

  getLatestBlockhash: method([config], (node, options) => {
    const view = viewOf(node, options);
    const blockhash = node.ledger.timeline.blockhash(view.height);
    return inContext(view, { blockhash, lastValidBlockHeight: view.height + BLOCKHASH_BLOCKS });
  }),

  isBlockhashValid: method([blockhashParam, config], (node, blockhash, options) => {
    const view = viewOf(node, options);
    return inContext(view, node.ledger.timeline.isBlockhashValid(blockhash, view.height));
  }),

  getFeeForMessage: method([z.base64(), config], (node, encoded, options) => {
    const view = viewOf(node, options);
    const message = decodeMessage(Buffer.from(encoded, 'base64'));
    const isValid = node.ledger.timeline.isBlockhashValid(message.recentBlockhash, view.height);
    return inContext(view, isValid ? feeOf(message) : null);
  }),

  getRecentPrioritizationFees: method([listParam(addressParam, 128).optional()], (node) => {
    const { slot } = viewOf(node, { commitment: 'confirmed' });
    const first = slot - node.priorityFees.length + 1;
    return node.priorityFees.map((prioritizationFee, n) => ({ prioritizationFee, slot: first + n }));
  }),
};
