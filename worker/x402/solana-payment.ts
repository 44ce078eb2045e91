/** Checks of an `exact` payment on Solana. The broker makes them itself, whoever the facilitator is. */
import {
  type Address,
  assertIsTransactionWithinSizeLimit,
  type Base64EncodedWireTransaction,
  type Blockhash,
  decompileTransactionMessage,
  getCompiledTransactionMessageDecoder,
  getTransactionDecoder,
  type Instruction,
} from '@solana/kit';
import { parseTransferCheckedInstruction, TRANSFER_CHECKED_DISCRIMINATOR } from '@solana-program/token-2022';
import type { PaymentPayload, PaymentRequirements } from '@x402/core/types';
import type { Broker } from '../../durable-objects/core/broker.ts';
import type { SolanaTerms } from '../../durable-objects/money/payments/payment.ts';
import { rejectionOf } from '../../program/chain/rejection.ts';
import { isTokenProgram, readHolding } from '../../program/chain/tokens.ts';
import { fromBase64, sha256Hex } from '../../schema/encoding.ts';
import { type Reason, Refusal } from '../../schema/errors.ts';
import { solanaRules } from './facilitator.ts';

export type SolanaTransfer = {
  /** The hash of the signed message, which no change to the signatures alters. */
  id: string;
  wire: Base64EncodedWireTransaction;
  blockhash: Blockhash;
  feePayer: Address;
  instructions: readonly Instruction[];
  payer: Address;
  source: Address;
  amountRaw: bigint;
};

/** A blockhash lasts 150 blocks. The rest allows for one that was newer than the node that vouched for it. */
const LIFETIME_BLOCKS = 160n;

const STOCK_REASONS: [RegExp, Reason][] = [
  [/amount_mismatch/, 'wrong_amount'],
  [/mint_mismatch/, 'wrong_mint'],
  [/recipient_mismatch/, 'wrong_recipient'],
  [/fee_payer_transferring/, 'fee_payer_misused'],
  [/too_high/, 'priority_fee_too_high'],
  [/instruction/, 'unexpected_instruction'],
];

function decode(wire: string) {
  const transaction = getTransactionDecoder().decode(fromBase64(wire));
  assertIsTransactionWithinSizeLimit(transaction);
  const { messageBytes } = transaction;
  const compiled = getCompiledTransactionMessageDecoder().decode(messageBytes);
  // A v1 message keeps its priority fee where the stock rules do not look.
  if (compiled.version === 1) throw new Error('Not a legacy or v0 transaction');
  return {
    messageBytes,
    blockhash: compiled.lifetimeToken as Blockhash,
    message: decompileTransactionMessage(compiled),
  };
}

export async function readTransfer(payload: Record<string, unknown>): Promise<SolanaTransfer> {
  const wire = payload.transaction as Base64EncodedWireTransaction;
  try {
    const { messageBytes, blockhash, message } = decode(wire);
    const { instructions } = message;
    const found = instructions.find(
      ({ programAddress, data }) =>
        isTokenProgram(programAddress) && data?.[0] === TRANSFER_CHECKED_DISCRIMINATOR,
    );
    if (!found)
      throw new Refusal(
        'payment_invalid',
        'The payment has no TransferChecked instruction. Nothing was charged.',
      );
    const { accounts, data } = parseTransferCheckedInstruction(
      found as Parameters<typeof parseTransferCheckedInstruction>[0],
    );
    const parties = {
      feePayer: message.feePayer.address,
      payer: accounts.authority.address,
      source: accounts.source.address,
    };
    return {
      id: await sha256Hex(messageBytes),
      wire,
      blockhash,
      instructions,
      ...parties,
      amountRaw: data.amount,
    };
  } catch (error) {
    if (error instanceof Refusal) throw error;
    throw new Refusal(
      'payment_invalid',
      'payload.transaction is not a legacy or v0 Solana transaction without lookup tables. Nothing was charged.',
    );
  }
}

export function requireFeePayer(
  transfer: SolanaTransfer,
  { extra: { feePayer } }: PaymentRequirements,
): void {
  if (transfer.feePayer !== feePayer)
    throw new Refusal('payment_invalid', `The payment's fee payer must be ${feePayer}. Nothing was charged.`);
}

/** Checks what was signed against what was asked. It needs no RPC. */
export async function checkTransfer(
  broker: Broker,
  transfer: SolanaTransfer,
  payload: PaymentPayload,
  requirements: PaymentRequirements,
): Promise<void> {
  const feePayer = requirements.extra.feePayer as Address;
  requireFeePayer(transfer, requirements);
  // The stock rules let a Lighthouse instruction name the fee payer, and one of those can spend its SOL on rent.
  if (transfer.instructions.some(({ accounts = [] }) => accounts.some(({ address }) => address === feePayer)))
    throw new Refusal('fee_payer_misused');
  const { isValid, invalidReason: cause = '' } = await solanaRules(broker, feePayer).verify(
    payload,
    requirements,
  );
  if (isValid) return;
  throw new Refusal(
    STOCK_REASONS.find(([pattern]) => pattern.test(cause))?.[1] ?? 'payment_invalid',
    undefined,
    { cause },
  );
}

/** Checks that the payment would land now, and returns what it takes to find it later or prove that it never did. */
export async function checkOnChain({ chain }: Broker, transfer: SolanaTransfer): Promise<SolanaTerms> {
  const { wire, blockhash, source, amountRaw } = transfer;
  const [validity, simulation] = await Promise.all([
    chain.rpc.isBlockhashValid(blockhash, { ...chain.fresh, commitment: 'processed' }).send(),
    chain.rpc
      .simulateTransaction(wire, {
        ...chain.fresh,
        encoding: 'base64',
        sigVerify: false,
        replaceRecentBlockhash: true,
        accounts: { addresses: [source], encoding: 'base64' },
      })
      .send(),
  ]);
  if (!validity.value) throw new Refusal('stale_blockhash');
  if (simulation.value.err) {
    const { failure, account } = rejectionOf(simulation.value.err, wire);
    if (account === transfer.feePayer) throw new Refusal('broker_unfunded');
    const haveRaw = readHolding(await chain.account(source))?.amountRaw ?? 0n;
    if (haveRaw >= amountRaw)
      throw new Refusal('payment_invalid', 'The payment fails in simulation. Nothing was charged.', {
        cause: failure.details?.cause ?? failure.reason,
      });
    throw new Refusal(
      'insufficient_balance',
      'The paying wallet holds less than the payment. Nothing was charged.',
      { haveRaw: String(haveRaw), needRaw: String(amountRaw) },
    );
  }
  const height = await chain.rpc
    .getBlockHeight({ commitment: 'processed', minContextSlot: validity.context.slot })
    .send();
  const [after] = simulation.value.accounts ?? [];
  const left = after && readHolding({ ...after, data: fromBase64(after.data[0]) });
  return {
    source,
    sourceRaw: left ? left.amountRaw + amountRaw : undefined,
    blockhash,
    verifiedSlot: simulation.context.slot,
    lastValidBlockHeight: height + LIFETIME_BLOCKS,
  };
}
