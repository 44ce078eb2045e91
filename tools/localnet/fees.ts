import type { Message } from './wire.ts';

const LAMPORTS_PER_SIGNATURE = 5000n;
const MAX_UNITS = 1_400_000;
const COMPUTE_BUDGET = 'ComputeBudget111111111111111111111111111111';
const SET_UNIT_LIMIT = 2;
const SET_UNIT_PRICE = 3;
const BUILTINS = [
  COMPUTE_BUDGET,
  '11111111111111111111111111111111',
  'BPFLoaderUpgradeab1e11111111111111111111111',
];
const PRECOMPILES = [
  'Ed25519SigVerify111111111111111111111111111',
  'KeccakSecp256k11111111111111111111111111111',
  'Secp256r1SigVerify1111111111111111111111111',
];

function termsOf(message: Message): { signatures: number; priorityLamports: bigint; microLamports: bigint } {
  let signatures = message.header.numRequiredSignatures;
  let defaultUnits = 0;
  let units: number | undefined;
  let microLamports = 0n;
  for (const instruction of message.instructions) {
    const program = message.accountKeys[instruction.programIdIndex] ?? '';
    const data = Buffer.from(instruction.data as Uint8Array);
    defaultUnits += BUILTINS.includes(program) ? 3000 : 200_000;
    if (PRECOMPILES.includes(program)) signatures += data[0] ?? 0;
    if (program !== COMPUTE_BUDGET) continue;
    if (data[0] === SET_UNIT_LIMIT && data.length >= 5) units = data.readUInt32LE(1);
    if (data[0] === SET_UNIT_PRICE && data.length >= 9) microLamports = data.readBigUInt64LE(1);
  }
  if (message.config) {
    // A v1 message states its whole priority fee, and not a price.
    const priorityLamports = message.config.priorityFee ?? 0n;
    const price = (priorityLamports * 1_000_000n) / BigInt(message.config.computeUnitLimit || 1);
    return { signatures, priorityLamports, microLamports: price };
  }
  const limit = BigInt(Math.min(units ?? defaultUnits, MAX_UNITS));
  return { signatures, priorityLamports: (microLamports * limit + 999_999n) / 1_000_000n, microLamports };
}

/** What a message costs its fee payer, in lamports. */
export function feeOf(message: Message): bigint {
  const { signatures, priorityLamports } = termsOf(message);
  return LAMPORTS_PER_SIGNATURE * BigInt(signatures) + priorityLamports;
}

/** What a message offers for a compute unit, in micro-lamports. */
export function unitPriceOf(message: Message): bigint {
  return termsOf(message).microLamports;
}
