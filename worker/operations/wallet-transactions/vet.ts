/** Which signed transactions the broker will pass to its RPC. Anything else would make it an open relay. */

import {
  type Address,
  type Base64EncodedWireTransaction,
  decompileTransactionMessage,
  getCompiledTransactionMessageDecoder,
  getPublicKeyFromAddress,
  getSignatureFromTransaction,
  getTransactionDecoder,
  type Instruction,
  type Signature,
  type Transaction,
  verifySignature,
} from '@solana/kit';
import { MEMO_PROGRAM } from '../../../program/client/addresses.ts';
import { CLAIM_DIVIDEND_DISCRIMINATOR } from '../../../program/client/generated/instructions/claimDividend.ts';
import { CREATE_GAME_DISCRIMINATOR } from '../../../program/client/generated/instructions/createGame.ts';
import { PAY_SHARE_DISCRIMINATOR } from '../../../program/client/generated/instructions/payShare.ts';
import { PLACE_BID_DISCRIMINATOR } from '../../../program/client/generated/instructions/placeBid.ts';
import { SETTLE_GAME_DISCRIMINATOR } from '../../../program/client/generated/instructions/settleGame.ts';
import { fromBase64, toBase64 } from '../../../schema/encoding.ts';
import { Refusal } from '../../../schema/errors.ts';

export type Vetted = { wire: Base64EncodedWireTransaction; signature: Signature; onlyPaysOut: boolean };

const PAYING_OUT = [CLAIM_DIVIDEND_DISCRIMINATOR, SETTLE_GAME_DISCRIMINATOR, PAY_SHARE_DISCRIMINATOR];
const RELAYED = [...PAYING_OUT, CREATE_GAME_DISCRIMINATOR, PLACE_BID_DISCRIMINATOR];

const COMPANIONS = [
  'ComputeBudget111111111111111111111111111111',
  MEMO_PROGRAM,
  'ATokenGPvbdGVxr1b2hvZbsiqW5xWH25efTNsLJA8knL',
  // Lighthouse: some wallets add its assertions to whatever they sign.
  'L2TExMFKdjpN9kozasaurPirfHy9P8sbXoAN1qA3S95',
];

function decode(base64: string): {
  bytes: Uint8Array;
  transaction: Transaction;
  instructions: Instruction[];
} {
  try {
    const bytes = fromBase64(base64);
    const transaction = getTransactionDecoder().decode(bytes);
    const compiled = getCompiledTransactionMessageDecoder().decode(transaction.messageBytes);
    return { bytes, transaction, instructions: [...decompileTransactionMessage(compiled).instructions] };
  } catch {
    throw new Refusal(
      'invalid_input',
      'transaction must be a base64 Solana transaction with no lookup table.',
    );
  }
}

/** An RPC gives no clear answer about a bad signature, so the caller would wait for nothing. */
async function requireSignatures({ signatures, messageBytes }: Transaction): Promise<void> {
  const signers = Object.entries(signatures);
  if (signers.length !== 1) throw new Refusal('invalid_input', 'The wallet must be the only signer.');
  for (const [signer, signature] of signers) {
    const key = await getPublicKeyFromAddress(signer as Address);
    if (!signature || !(await verifySignature(key, signature, messageBytes))) {
      throw new Refusal('missing_signature', `The transaction is not signed by ${signer}.`);
    }
  }
}

export async function vet(programId: Address, base64: string): Promise<Vetted> {
  const { bytes, transaction, instructions } = decode(base64);
  const calls = instructions.filter(({ programAddress }) => programAddress === programId);
  const companions = instructions.filter(({ programAddress }) => COMPANIONS.includes(programAddress));
  const kinds = calls.map(({ data }) => data?.[0] ?? -1);
  if (
    calls.length === 0 ||
    calls.length + companions.length < instructions.length ||
    !kinds.every((kind) => RELAYED.includes(kind))
  ) {
    throw new Refusal('invalid_input', 'The broker relays only creating a game, bidding and claiming.');
  }
  await requireSignatures(transaction);
  return {
    wire: toBase64(bytes) as Base64EncodedWireTransaction,
    signature: getSignatureFromTransaction(transaction),
    onlyPaysOut: kinds.every((kind) => PAYING_OUT.includes(kind)),
  };
}
