import {
  decompileTransactionMessage,
  getCompiledTransactionMessageDecoder,
  getTransactionDecoder,
  getU32Decoder,
  getU64Decoder,
  type Instruction,
  type ReadonlyUint8Array,
} from '@solana/kit';
import { CLAIM_DIVIDEND_DISCRIMINATOR } from '../../../program/client/generated/instructions/claimDividend.ts';
import { getCreateGameInstructionDataEncoder } from '../../../program/client/generated/instructions/createGame.ts';
import { PAY_SHARE_DISCRIMINATOR } from '../../../program/client/generated/instructions/payShare.ts';
import { getPlaceBidInstructionDataEncoder } from '../../../program/client/generated/instructions/placeBid.ts';
import { SETTLE_GAME_DISCRIMINATOR } from '../../../program/client/generated/instructions/settleGame.ts';
import { DEFAULT_SETTINGS } from '../../../program/client/rules.ts';
import type { Intent } from './intent.ts';

const MEMO = 'MemoSq4gqABAXKb96qnH8TysNcWxMyWCqXgDLGmfcHr';
const ASSOCIATED_TOKEN = 'ATokenGPvbdGVxr1b2hvZbsiqW5xWH25efTNsLJA8knL';
const COMPUTE_BUDGET = 'ComputeBudget111111111111111111111111111111';
const SET_UNIT_LIMIT = 2;
const SET_UNIT_PRICE = 3;
const CREATE_IDEMPOTENT = 1;
const MAX_UNITS = 1_400_000;
const MAX_PRIORITY_LAMPORTS = 5_000_000n;
const PAYING_OUT = [CLAIM_DIVIDEND_DISCRIMINATOR, SETTLE_GAME_DISCRIMINATOR, PAY_SHARE_DISCRIMINATOR];

type Expected = { programId: string; wallet: string; gameId: number; intent: Intent };

const accountAt = (instruction: Instruction, index: number) => instruction.accounts?.[index]?.address;
const carries = (instruction: Instruction, data: ReadonlyUint8Array) =>
  instruction.data?.join() === data.join();

function isHarmless(instruction: Instruction, wallet: string): boolean {
  const { programAddress, data } = instruction;
  if (programAddress === COMPUTE_BUDGET) return data?.[0] === SET_UNIT_LIMIT || data?.[0] === SET_UNIT_PRICE;
  if (programAddress === ASSOCIATED_TOKEN) {
    return data?.[0] === CREATE_IDEMPOTENT && accountAt(instruction, 2) === wallet;
  }
  return programAddress === MEMO;
}

function priorityLamports(instructions: readonly Instruction[]): bigint {
  const budget = (kind: number) =>
    instructions.find(({ programAddress, data }) => programAddress === COMPUTE_BUDGET && data?.[0] === kind)
      ?.data;
  const [limit, price] = [budget(SET_UNIT_LIMIT), budget(SET_UNIT_PRICE)];
  const units = limit ? getU32Decoder().decode(limit, 1) : MAX_UNITS;
  return price ? (BigInt(units) * getU64Decoder().decode(price, 1)) / 1_000_000n : 0n;
}

function doesAsAsked(calls: Instruction[], { programId, wallet, gameId, intent }: Expected): boolean {
  const [call] = calls;
  if (!call) return false;
  if (intent.action === 'create') {
    const { initialBidRaw = 0n, tokenMint } = intent;
    const settings = { ...DEFAULT_SETTINGS, ...intent.settings };
    const mode = intent.mode === 'keys' ? 0 : 1;
    return (
      calls.length === 1 &&
      carries(
        call,
        getCreateGameInstructionDataEncoder().encode({ gameId, mode, settings, initialBidRaw }),
      ) &&
      // An account that is left out is written as the program's own id.
      accountAt(call, 5) === (tokenMint === 'sol' ? programId : tokenMint)
    );
  }
  if (intent.action === 'bid') {
    const { amountRaw, game } = intent;
    return (
      calls.length === 1 &&
      carries(call, getPlaceBidInstructionDataEncoder().encode({ amountRaw, expectedBidCount: null })) &&
      accountAt(call, 1) === wallet &&
      accountAt(call, 3) === game.address
    );
  }
  return calls.every(
    (each) => PAYING_OUT.includes(each.data?.[0] ?? -1) && accountAt(each, 0) === intent.game.address,
  );
}

/** Throws unless the transaction does what was asked and nothing else that could cost the wallet. */
export function inspect(wire: Uint8Array, expected: Expected): void {
  const { messageBytes, signatures } = getTransactionDecoder().decode(wire);
  const message = decompileTransactionMessage(getCompiledTransactionMessageDecoder().decode(messageBytes));
  const instructions: Instruction[] = [...message.instructions];
  const isCall = ({ programAddress }: Instruction) => programAddress === expected.programId;
  const sound =
    message.version === 0 &&
    Object.keys(signatures).join() === expected.wallet &&
    instructions.every((instruction) => isCall(instruction) || isHarmless(instruction, expected.wallet)) &&
    priorityLamports(instructions) <= MAX_PRIORITY_LAMPORTS &&
    doesAsAsked(instructions.filter(isCall), expected);
  if (!sound)
    throw new Error('The broker sent a transaction that is not what you asked for. Nothing was signed.');
}
