import { setTimeout as sleep } from 'node:timers/promises';
import {
  appendTransactionMessageInstructions,
  createTransactionMessage,
  getBase64EncodedWireTransaction,
  getSignatureFromTransaction,
  getSolanaErrorFromTransactionError,
  type Instruction,
  isSolanaError,
  pipe,
  type Rpc,
  type Signature,
  SOLANA_ERROR__TRANSACTION_ERROR__ALREADY_PROCESSED,
  SOLANA_ERROR__TRANSACTION_ERROR__BLOCKHASH_NOT_FOUND,
  type SolanaRpcApi,
  setTransactionMessageFeePayerSigner,
  setTransactionMessageLifetimeUsingBlockhash,
  signTransactionMessageWithSigners,
  type TransactionSigner,
} from '@solana/kit';

export type SolanaRpc = Rpc<SolanaRpcApi>;

const RESEND_MS = 2000;

/** Throws if the transaction landed and failed. */
async function isConfirmed(rpc: SolanaRpc, signature: Signature): Promise<boolean> {
  const [status] = (await rpc.getSignatureStatuses([signature], { searchTransactionHistory: true }).send())
    .value;
  if (!status || status.confirmationStatus === 'processed') return false;
  if (status.err) throw getSolanaErrorFromTransactionError(status.err);
  return true;
}

/** Neither says whether the transaction will land: its status does. */
function ignoreInconclusive(error: Error): void {
  if (isSolanaError(error.cause, SOLANA_ERROR__TRANSACTION_ERROR__ALREADY_PROCESSED)) return;
  if (isSolanaError(error.cause, SOLANA_ERROR__TRANSACTION_ERROR__BLOCKHASH_NOT_FOUND)) return;
  throw error;
}

/** Sends until confirmed or expired. It keeps no record, so its callers look at the chain before they send. */
export async function sendAndConfirm(
  rpc: SolanaRpc,
  payer: TransactionSigner,
  instructions: readonly Instruction[],
): Promise<Signature> {
  const { value: lifetime } = await rpc.getLatestBlockhash().send();
  const transaction = await pipe(
    createTransactionMessage({ version: 0 }),
    (message) => setTransactionMessageFeePayerSigner(payer, message),
    (message) => setTransactionMessageLifetimeUsingBlockhash(lifetime, message),
    (message) => appendTransactionMessageInstructions(instructions, message),
    (message) => signTransactionMessageWithSigners(message),
  );
  const signature = getSignatureFromTransaction(transaction);
  const send = () =>
    rpc.sendTransaction(getBase64EncodedWireTransaction(transaction), { encoding: 'base64' }).send();

  await send().catch(ignoreInconclusive);
  let sentAt = Date.now();
  for (let pauseMs = 20; !(await isConfirmed(rpc, signature)); pauseMs = Math.min(2 * pauseMs, 500)) {
    await sleep(pauseMs);
    if (Date.now() - sentAt < RESEND_MS) continue;
    const height = await rpc.getBlockHeight({ commitment: 'finalized' }).send();
    if (await isConfirmed(rpc, signature)) break;
    if (height > lifetime.lastValidBlockHeight)
      throw new Error(`Transaction ${signature} expired before it landed.`);
    await send().catch(ignoreInconclusive);
    sentAt = Date.now();
  }
  return signature;
}
