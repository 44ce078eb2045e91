/** Wallets whose keys Privy holds, through its server-wallet API. */
import {
  type Address,
  getBase64EncodedWireTransaction,
  getPublicKeyFromAddress,
  getTransactionDecoder,
  type SignatureDictionary,
  type Transaction,
  type TransactionPartialSigner,
  verifySignature,
} from '@solana/kit';
import canonicalize from 'canonicalize';
import { z } from 'zod';
import { fromBase64, toBase64, utf8 } from '../../../schema/encoding.ts';
import { Refusal } from '../../../schema/errors.ts';
import * as field from '../../../schema/fields.ts';
import { logError } from '../../../schema/log.ts';
import type { Settings } from '../../../schema/settings.ts';
import { askService } from '../../core/outbound/outside-service.ts';

type PrivyWallet = { address: Address; walletId: string };

const DER_INTEGER = 0x02;
const DER_SEQUENCE = 0x30;

const createdShape = z.object({ id: z.string().min(1), address: field.address });
const signedShape = z.object({ data: z.object({ signed_transaction: z.base64() }) });

/** WebCrypto gives r and s side by side. DER wants each as a shortest, positive integer. */
function toDer(signature: Uint8Array): Uint8Array {
  const integers = [signature.slice(0, 32), signature.slice(32)].flatMap((half) => {
    const digits = [...half.slice(half.findIndex((byte) => byte !== 0))];
    if ((digits[0] ?? 0) >= 0x80) digits.unshift(0);
    return [DER_INTEGER, digits.length, ...digits];
  });
  return Uint8Array.from([DER_SEQUENCE, integers.length, ...integers]);
}

async function authorize(authorizationKey: string, request: object): Promise<string> {
  let key: CryptoKey;
  try {
    const pkcs8 = fromBase64(authorizationKey.replace(/^wallet-auth:/, ''));
    key = await crypto.subtle.importKey('pkcs8', pkcs8, { name: 'ECDSA', namedCurve: 'P-256' }, false, [
      'sign',
    ]);
  } catch {
    // The decoder's own error quotes the key.
    throw new Refusal('misconfigured', 'PRIVY_AUTHORIZATION_KEY is not a P-256 key in base64 PKCS #8.');
  }
  const payload = utf8(canonicalize({ version: 1, ...request }) as string);
  return toBase64(
    toDer(new Uint8Array(await crypto.subtle.sign({ name: 'ECDSA', hash: 'SHA-256' }, key, payload))),
  );
}

async function post<T>(
  settings: Settings,
  request: { path: string; body: object; idempotencyKey?: string; byOwner?: true },
  shape: z.ZodType<T>,
): Promise<T> {
  const { PRIVY_APP_ID, PRIVY_APP_SECRET, PRIVY_AUTHORIZATION_KEY, PRIVY_TIMEOUT_MS, PRIVY_URL } = settings;
  // Wallets made under CUSTODY=privy stay there after the setting has changed.
  if (!PRIVY_APP_ID || !PRIVY_APP_SECRET)
    throw new Refusal(
      'misconfigured',
      'Privy holds this wallet, and PRIVY_APP_ID or PRIVY_APP_SECRET is missing.',
    );
  const { path, body, idempotencyKey, byOwner } = request;
  const url = PRIVY_URL.replace(/\/+$/, '') + path;
  const signed = {
    'privy-app-id': PRIVY_APP_ID,
    ...(idempotencyKey && { 'privy-idempotency-key': idempotencyKey }),
  };
  const signature =
    byOwner &&
    PRIVY_AUTHORIZATION_KEY &&
    (await authorize(PRIVY_AUTHORIZATION_KEY, { method: 'POST', url, body, headers: signed }));
  const headers = {
    ...signed,
    ...(signature && { 'privy-authorization-signature': signature }),
    authorization: `Basic ${toBase64(utf8(`${PRIVY_APP_ID}:${PRIVY_APP_SECRET}`))}`,
    'content-type': 'application/json',
  };
  return askService(
    { name: 'privy', timeoutMs: PRIVY_TIMEOUT_MS, firstBackoffMs: 100, reason: 'custody' },
    url,
    { method: 'POST', headers, body: JSON.stringify(body) },
    shape,
  );
}

export async function createPrivyWallet(settings: Settings, agentId: string): Promise<PrivyWallet> {
  const body = { chain_type: 'solana', owner_id: settings.PRIVY_OWNER_ID };
  const request = { path: '/v1/wallets', body, idempotencyKey: `lastbid-wallet-${agentId}` };
  const { id, address } = await post(settings, request, createdShape);
  return { address, walletId: id };
}

/** Takes only the wallet's signature from the reply, and only if it is over the message that we sent. */
async function sign(
  settings: Settings,
  { address, walletId }: PrivyWallet,
  transaction: Transaction,
): Promise<SignatureDictionary> {
  const params = { transaction: getBase64EncodedWireTransaction(transaction), encoding: 'base64' };
  // No idempotency key: signing twice gives one signature, and under a key Privy would replay a stored failure.
  const { data } = await post(
    settings,
    {
      path: `/v1/wallets/${encodeURIComponent(walletId)}/rpc`,
      body: { method: 'signTransaction', params },
      byOwner: true,
    },
    signedShape,
  );
  const signature = getTransactionDecoder().decode(fromBase64(data.signed_transaction)).signatures[address];
  const publicKey = await getPublicKeyFromAddress(address);
  if (signature && (await verifySignature(publicKey, signature, transaction.messageBytes)))
    return { [address]: signature };
  const refusal = new Refusal(
    'custody',
    'The wallet service did not sign what it was given. Nothing was sent.',
  );
  logError('service_failed', refusal, { service: 'privy' });
  throw refusal;
}

export function privySigner(settings: Settings, wallet: PrivyWallet): TransactionPartialSigner {
  return {
    address: wallet.address,
    signTransactions: (transactions) =>
      Promise.all(transactions.map((transaction) => sign(settings, wallet, transaction))),
  };
}
