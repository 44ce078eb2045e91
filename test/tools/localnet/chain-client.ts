import {
  appendTransactionMessageInstructions,
  createTransactionMessage,
  generateKeyPairSigner,
  getBase64EncodedWireTransaction,
  getSignatureFromTransaction,
  pipe,
  setTransactionMessageConfig,
  setTransactionMessageFeePayerSigner,
  setTransactionMessageLifetimeUsingBlockhash,
  signTransactionMessageWithSigners,
} from '@solana/kit';
import { getTransferSolInstruction } from '@solana-program/system';
import { onTestFinished } from 'vitest';
import { startChain } from '../../../tools/localnet/chain.ts';
import { fromJson, toJson } from '../../../tools/localnet/json.ts';

export const SOL = 1_000_000_000;
export const CONFIRMED = { commitment: 'confirmed' };
export const MEMO = 'MemoSq4gqABAXKb96qnH8TysNcWxMyWCqXgDLGmfcHr';
export const memo = (text) => ({ programAddress: MEMO, data: Buffer.from(text) });
export const newAddress = async () => (await generateKeyPairSigner()).address;

/** Raw JSON-RPC over HTTP, so that tests see replies exactly as they are sent. */
export function chainClient(url, payer) {
  const post = (body, init = {}) => fetch(url, { method: 'POST', body: toJson(body), ...init });
  const request = (method, ...params) => ({ jsonrpc: '2.0', id: 1, method, params });
  const call = async (method, ...params) => fromJson(await (await post(request(method, ...params))).text());

  async function result(method, ...params) {
    const reply = await call(method, ...params);
    if (reply.error) throw new Error(toJson(reply.error));
    return reply.result;
  }

  async function sign(
    instructions,
    { version = 0, lifetime, feePayer = payer, edit = (message) => message } = {},
  ) {
    const { blockhash } = lifetime ?? (await result('getLatestBlockhash', CONFIRMED)).value;
    const config = {
      computeUnitLimit: 1_400_000,
      loadedAccountsDataSizeLimit: 1_000_000,
      priorityFeeLamports: 70n,
    };
    const transaction = await pipe(
      createTransactionMessage({ version }),
      (message) => setTransactionMessageFeePayerSigner(feePayer, message),
      (message) =>
        setTransactionMessageLifetimeUsingBlockhash({ blockhash, lastValidBlockHeight: 0n }, message),
      (message) => appendTransactionMessageInstructions(instructions, message),
      (message) => (version === 1 ? setTransactionMessageConfig(config, message) : message),
      edit,
      signTransactionMessageWithSigners,
    );
    return {
      signature: getSignatureFromTransaction(transaction),
      wire: getBase64EncodedWireTransaction(transaction),
      message: Buffer.from(transaction.messageBytes).toString('base64'),
    };
  }

  const send = ({ wire }, config = {}) =>
    call('sendTransaction', wire, { encoding: 'base64', preflightCommitment: 'confirmed', ...config });

  return {
    payer,
    post,
    request,
    call,
    result,
    sign,
    send,
    pay: (destination, amount = SOL) => getTransferSolInstruction({ source: payer, destination, amount }),
    async land(instructions, options) {
      const transaction = await sign(instructions, options);
      const { error } = await send(transaction);
      if (error) throw new Error(toJson(error));
      return transaction.signature;
    },
    status: async (signature, config = {}) =>
      (await result('getSignatureStatuses', [signature], config)).value[0],
    balance: async (address, commitment = 'confirmed') =>
      (await result('getBalance', address, { commitment })).value,
    transaction: (signature, config = {}) =>
      result('getTransaction', signature, { ...CONFIRMED, maxSupportedTransactionVersion: 1, ...config }),
  };
}

/** A chain for one test, with a payer whose 100 SOL are final. */
export async function freshChain(options = {}) {
  const chain = await startChain({ ...options, confirmMs: 0 });
  onTestFinished(() => chain.stop());
  const payer = await generateKeyPairSigner();
  await chain.airdrop(payer.address, BigInt(100 * SOL));
  chain.finalize();
  chain.setConfirmMs(options.confirmMs ?? 0);
  return { chain, ...chainClient(chain.url, payer) };
}
