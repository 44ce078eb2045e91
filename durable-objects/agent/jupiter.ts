/** Buys a drip's house tokens with the faucet's SOL, through Jupiter's swap API. */
import {
  AccountRole,
  type Address,
  type AddressesByLookupTableAddress,
  type Instruction,
  type TransactionSigner,
  upgradeRoleToSigner,
} from '@solana/kit';
import { z } from 'zod';
import type { Part } from '../../program/chain/transactions.ts';
import { tokenAccountAddress } from '../../program/client/addresses.ts';
import { fromBase64 } from '../../schema/encoding.ts';
import { Refusal } from '../../schema/errors.ts';
import * as field from '../../schema/fields.ts';
import { logError } from '../../schema/log.ts';
import type { Broker } from '../core/broker.ts';
import { askService } from '../core/outbound/outside-service.ts';

export type Swap = Part & { lookupTables: AddressesByLookupTableAddress; leastOutRaw: bigint };

const WRAPPED_SOL = 'So11111111111111111111111111111111111111112';
/** Of a transaction's 64, this leaves room for the rest of the drip. */
const MAX_ROUTE_ACCOUNTS = 48;
/** Jupiter names no limit. This covers a route of several hops. */
const SWAP_UNITS = 600_000;
/** A free key is allowed one request a second. */
const FIRST_BACKOFF_MS = 1000;
const NO_SWAP = 'The faucet could not buy tokens. Try later, or fund the wallet yourself.';

const instructionShape = z.object({
  programId: field.address,
  accounts: z.array(z.object({ pubkey: field.address, isSigner: z.boolean(), isWritable: z.boolean() })),
  data: z.base64(),
});

/** Jupiter's compute price and tip are left out: the sender sets its own price, under the broker's cap. */
const buildShape = z.object({
  outputMint: field.address,
  inAmount: field.amount,
  otherAmountThreshold: field.amount,
  setupInstructions: z.array(instructionShape).nullish(),
  swapInstruction: instructionShape,
  cleanupInstruction: instructionShape.nullish(),
  otherInstructions: z.array(instructionShape).nullish(),
  addressesByLookupTableAddress: z.record(z.string(), z.array(field.address)).nullish(),
});

function rejected(why: string): Refusal {
  logError('service_failed', new Error(why), { service: 'jupiter' });
  return new Refusal('faucet_dry', NO_SWAP);
}

function instructionOf(given: z.output<typeof instructionShape>, taker: TransactionSigner): Instruction {
  const accounts = given.accounts.map(({ pubkey: address, isSigner, isWritable }) => {
    const role = isWritable ? AccountRole.WRITABLE : AccountRole.READONLY;
    if (!isSigner) return { address, role };
    if (address !== taker.address) throw rejected('The swap asks for a signer other than the faucet');
    return { address, role: upgradeRoleToSigner(role), signer: taker };
  });
  return { programAddress: given.programId, accounts, data: fromBase64(given.data) };
}

/** The recipient's token account must exist by the time these instructions run. */
export async function buildSwap(
  { settings }: Broker,
  taker: TransactionSigner,
  recipient: Address,
): Promise<Swap> {
  const {
    JUPITER_API_KEY = '',
    JUPITER_SWAP_LAMPORTS,
    JUPITER_TIMEOUT_MS,
    JUPITER_URL,
    houseToken,
  } = settings;
  const query = new URLSearchParams({
    inputMint: WRAPPED_SOL,
    outputMint: houseToken.mint,
    amount: String(JUPITER_SWAP_LAMPORTS),
    taker: taker.address,
    destinationTokenAccount: await tokenAccountAddress(recipient, houseToken),
    maxAccounts: String(MAX_ROUTE_ACCOUNTS),
  });
  const build = await askService(
    {
      name: 'jupiter',
      timeoutMs: JUPITER_TIMEOUT_MS,
      firstBackoffMs: FIRST_BACKOFF_MS,
      reason: 'faucet_dry',
      message: NO_SWAP,
    },
    `${JUPITER_URL.replace(/\/+$/, '')}/swap/v2/build?${query}`,
    { headers: { 'x-api-key': JUPITER_API_KEY } },
    buildShape,
  );
  if (build.outputMint !== houseToken.mint || build.inAmount !== JUPITER_SWAP_LAMPORTS)
    throw rejected('The swap is not the one asked for');
  if (build.otherAmountThreshold === 0n) throw rejected('The swap promises no tokens');
  const instructions = [
    build.setupInstructions,
    build.swapInstruction,
    build.cleanupInstruction,
    build.otherInstructions,
  ]
    .flatMap((given) => given ?? [])
    .map((given) => instructionOf(given, taker));
  return {
    instructions,
    computeUnits: SWAP_UNITS,
    lookupTables: build.addressesByLookupTableAddress ?? {},
    leastOutRaw: build.otherAmountThreshold,
  };
}
