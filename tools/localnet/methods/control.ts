import { z } from 'zod';
import type { Chain } from '../controls.ts';
import { faultSchema } from '../faults.ts';
import { addressParam, type Method, method, u64Param } from './method.ts';

const count = z
  .int()
  .min(0)
  .max(2 ** 31 - 1);

/** The switches of `Chain`, for callers in another process. Faults never touch these. */
export const controlMethods: Record<string, Method<Chain>> = {
  localnet_mintTo: method([addressParam, addressParam, u64Param], (chain: Chain, mint, owner, amountRaw) =>
    chain.mintTo(mint, owner, amountRaw),
  ),
  localnet_addFault: method([faultSchema], (chain: Chain, fault) => chain.addFault(fault).id),
  localnet_removeFault: method([count], (chain: Chain, id) => chain.removeFault(id)),
  localnet_clearFaults: (chain) => chain.clearFaults(),
  localnet_jumpBlocks: method([count], (chain: Chain, blocks) => chain.jumpBlocks(blocks)),
  localnet_expireBlockhashes: (chain) => chain.expireBlockhashes(),
  localnet_warpClock: method([z.int32()], (chain: Chain, seconds) => chain.warpClock(seconds)),
  localnet_setClockSkew: method([z.int32()], (chain: Chain, seconds) => chain.setClockSkew(seconds)),
  localnet_setConfirmMs: method([count], (chain: Chain, ms) => chain.setConfirmMs(ms)),
  localnet_forgetStatuses: (chain) => chain.forgetStatuses(),
  localnet_setPriorityFees: method([z.array(z.int().min(0)).max(150)], (chain: Chain, fees) =>
    chain.setPriorityFees(fees),
  ),
  localnet_callCounts: (chain) => chain.callCounts(),
  localnet_resetCallCounts: (chain) => chain.resetCallCounts(),
};
