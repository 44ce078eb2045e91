import { zstdCompressSync } from 'node:zlib';
import { z } from 'zod';
import { type Account, RENT_EXEMPT_EPOCH } from '../bank.ts';
import { toBase58 } from '../base58.ts';
import type { Ledger, View } from '../ledger.ts';
import { RpcError } from '../rpc-error.ts';
import { readMint, readTokenAccount, TOKEN_PROGRAMS, uiTokenAmount } from '../token-layout.ts';

export const encodingShape = {
  encoding: z.enum(['binary', 'base58', 'base64', 'base64+zstd', 'jsonParsed']).nullish(),
  dataSlice: z.object({ offset: z.int().min(0), length: z.int().min(0) }).nullish(),
};
type Encoding = z.infer<z.ZodObject<typeof encodingShape>>;

function parseToken(ledger: Ledger, view: View, account: Account) {
  const mint = readMint(account);
  if (mint) return { info: { ...mint, isInitialized: true, supply: String(mint.supply) }, type: 'mint' };
  const token = readTokenAccount(account);
  const decimals = token && readMint(ledger.account(token.mint, view))?.decimals;
  if (!token || decimals === undefined) return undefined;
  const { amount, ...rest } = token;
  return { info: { ...rest, tokenAmount: uiTokenAmount(amount, decimals) }, type: 'account' };
}

function encodeData(ledger: Ledger, view: View, account: Account, { encoding, dataSlice }: Encoding) {
  const parsed = encoding === 'jsonParsed' && parseToken(ledger, view, account);
  if (parsed) return { parsed, program: TOKEN_PROGRAMS[account.owner], space: account.data.length };
  const data = dataSlice
    ? account.data.subarray(dataSlice.offset, dataSlice.offset + dataSlice.length)
    : account.data;
  if (encoding === 'base64' || encoding === 'jsonParsed') return [data.toString('base64'), 'base64'];
  if (encoding === 'base64+zstd') return [zstdCompressSync(data).toString('base64'), encoding];
  if (data.length > 128) {
    throw new RpcError(
      -32600,
      'Encoded binary (base 58) data should be less than 128 bytes, please use Base64 encoding.',
    );
  }
  return encoding === 'base58' ? [toBase58(data), encoding] : toBase58(data);
}

export function encodeAccount(ledger: Ledger, view: View, account: Account | null, encoding: Encoding) {
  if (!account) return null;
  const { executable, lamports, owner } = account;
  const data = encodeData(ledger, view, account, encoding);
  return { data, executable, lamports, owner, rentEpoch: RENT_EXEMPT_EPOCH, space: account.data.length };
}
