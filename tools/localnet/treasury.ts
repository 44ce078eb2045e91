import { randomBytes } from 'node:crypto';
import {
  type Address,
  address,
  appendTransactionMessageInstructions,
  type Blockhash,
  compileTransaction,
  createNoopSigner,
  createTransactionMessage,
  type Instruction,
  pipe,
  setTransactionMessageFeePayer,
  setTransactionMessageLifetimeUsingBlockhash,
} from '@solana/kit';
import { getTransferSolInstruction } from '@solana-program/system';
import {
  findAssociatedTokenPda,
  getCreateAssociatedTokenIdempotentInstruction,
  getMintEncoder,
  getMintToInstruction,
  TOKEN_PROGRAM_ADDRESS,
} from '@solana-program/token';
import { SYSTEM_PROGRAM } from './bank.ts';
import { execute } from './execution.ts';
import type { Ledger } from './ledger.ts';
import { invalidParams, RpcError } from './rpc-error.ts';
import { FINALITY_BLOCKS } from './timeline.ts';
import { readMint } from './token-layout.ts';
import { describeTransactionError } from './transaction-error.ts';
import { decodeTransaction } from './wire.ts';

/** Pays for airdrops, and is the mint and freeze authority of the local USDC. */
export const TREASURY = address('Treasury11111111111111111111111111111111112');
/** Devnet's USDC, which stock x402 clients know. */
export const USDC_MINT = address('4zMMC9srt5Ri5X14GAgXhaHii3GnPAEERYPJgZJDncDU');

const MEMO_V3 = address('MemoSq4gqABAXKb96qnH8TysNcWxMyWCqXgDLGmfcHr');
const MEMO_V4 = address('Memo4c2pN8afCj432Lb7RMVKi9PbQnnW7ewFFaV3oAH');

const treasury = createNoopSigner(TREASURY);

export function writeGenesis(ledger: Ledger): void {
  if (ledger.bank.get(USDC_MINT)) return;
  const empty = Buffer.alloc(0);
  ledger.setAccount(TREASURY, {
    lamports: 500_000_000n * 10n ** 9n,
    data: empty,
    owner: SYSTEM_PROGRAM,
    executable: false,
  });
  // Clusters have the memo program at both addresses, and LiteSVM only at the older one.
  ledger.setAccount(MEMO_V4, ledger.bank.get(MEMO_V3));
  const mint = {
    mintAuthority: TREASURY,
    freezeAuthority: TREASURY,
    supply: 0n,
    decimals: 6,
    isInitialized: true,
  };
  const data = Buffer.from(getMintEncoder().encode(mint) as Uint8Array);
  const lamports = ledger.bank.rentMinimum(data.length);
  ledger.setAccount(USDC_MINT, { lamports, data, owner: TOKEN_PROGRAM_ADDRESS, executable: false });
  ledger.timeline.jumpBlocks(FINALITY_BLOCKS + 1);
}

/** Runs instructions as if every signer they name had signed. They enter history like any others. */
export function impersonate(ledger: Ledger, instructions: readonly Instruction[]): string {
  const blockhash = ledger.timeline.blockhash(ledger.view('processed').height) as Blockhash;
  const { messageBytes, signatures } = pipe(
    createTransactionMessage({ version: 0 }),
    (message) => setTransactionMessageFeePayer(TREASURY, message),
    (message) =>
      setTransactionMessageLifetimeUsingBlockhash({ blockhash, lastValidBlockHeight: 0n }, message),
    (message) => appendTransactionMessageInstructions(instructions, message),
    compileTransaction,
  );
  const count = Object.keys(signatures).length;
  const bytes = Buffer.from([count, ...randomBytes(64 * count), ...messageBytes]);
  const transaction = decodeTransaction(bytes);
  const { err, logs } = execute(ledger, transaction, false);
  if (err) throw new RpcError(-32603, describeTransactionError(err), { err, logs });
  return transaction.signature;
}

export function airdrop(ledger: Ledger, destination: Address, amount: bigint): string {
  return impersonate(ledger, [getTransferSolInstruction({ source: treasury, destination, amount })]);
}

/** Creates the owner's associated token account if need be. */
export async function mintTo(ledger: Ledger, mint: Address, owner: Address, amount: bigint): Promise<string> {
  const account = ledger.bank.get(mint);
  const authority = readMint(account)?.mintAuthority;
  if (!account || !authority)
    throw invalidParams(`Invalid param: ${mint} is not a mint with a mint authority`);
  const tokenProgram = account.owner;
  const [ata] = await findAssociatedTokenPda({ mint, owner, tokenProgram });
  const mintAuthority = authority === TREASURY ? treasury : createNoopSigner(authority);
  return impersonate(ledger, [
    getCreateAssociatedTokenIdempotentInstruction({ payer: treasury, ata, owner, mint, tokenProgram }),
    getMintToInstruction({ mint, token: ata, mintAuthority, amount }, { programAddress: tokenProgram }),
  ]);
}
