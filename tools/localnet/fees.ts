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

/** What a message costs its fee payer, in lamports. */
export function feeOf(message: Message): bigint {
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
  const priority = message.config
    ? (message.config.priorityFee ?? 0n)
    : (microLamports * BigInt(Math.min(units ?? defaultUnits, MAX_UNITS)) + 999_999n) / 1_000_000n;
  return LAMPORTS_PER_SIGNATURE * BigInt(signatures) + priority;
}
