/** The chain's clock, which drifts from ours and alone decides when a game ends, and its price of rent. */
import type { Address } from '@solana/kit';

export const CLOCK = 'SysvarC1ock11111111111111111111111111111111' as Address;
export const RENT = 'SysvarRent111111111111111111111111111111111' as Address;
/** What an account is charged for besides its data. */
const ACCOUNT_OVERHEAD_BYTES = 128;
const EPOCH_OFFSET = 16;
const TIME_OFFSET = 32;

export type Clock = { epoch: bigint; timeSec: number };

export function decodeClock(data: Uint8Array): Clock {
  const view = new DataView(data.buffer, data.byteOffset);
  return {
    epoch: view.getBigUint64(EPOCH_OFFSET, true),
    timeSec: Number(view.getBigInt64(TIME_OFFSET, true)),
  };
}

/** How far the chain's clock is ahead of ours. A confirmed clock trails by up to a second without being slow. */
export function skewSecOf({ timeSec }: Clock, nowMs: number): number {
  const skewSec = timeSec - Math.floor(nowMs / 1000);
  return skewSec < 0 ? skewSec + 1 : skewSec;
}

/** The least that an account of `bytes` must hold, by the Rent sysvar's rate for a year and its number of years. */
export function rentMinimum(sysvar: Uint8Array, bytes: number): bigint {
  const view = new DataView(sysvar.buffer, sysvar.byteOffset);
  const yearly = BigInt(ACCOUNT_OVERHEAD_BYTES + bytes) * view.getBigUint64(0, true);
  return BigInt(Math.floor(Number(yearly) * view.getFloat64(8, true)));
}
