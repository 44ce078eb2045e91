/** The chain's clock, which drifts from ours and alone decides when a game ends. */
import type { Address } from '@solana/kit';

export const CLOCK = 'SysvarC1ock11111111111111111111111111111111' as Address;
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
