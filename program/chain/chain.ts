import {
  type Address,
  type Base64EncodedWireTransaction,
  type BlockhashLifetimeConstraint,
  createSolanaRpcFromTransport,
  type Rpc,
  type RpcTransport,
  type Signature,
  type SolanaRpcApi,
} from '@solana/kit';
import { fromBase64 } from '../../schema/encoding.ts';
import type { Settings } from '../../schema/settings.ts';
import { createTransport, MIN_CONTEXT_SLOT_NOT_REACHED, NODE_TROUBLE_CODES } from './transport.ts';

export type ChainAccount = { owner: Address; lamports: bigint; executable: boolean; data: Uint8Array };

export type ConfirmedTransaction = {
  signature: Signature;
  slot: bigint;
  /** The runtime's error, as the RPC gives it, or null. */
  err: unknown;
  logs: readonly string[];
  wire: Base64EncodedWireTransaction;
  /** How much of `mint` the token accounts of `owner` gained. */
  gainRaw(owner: Address, mint: Address): bigint;
};

/** `refused` and `behind` mean that this call forwarded nothing. After `unknown` the transaction may still land. */
export type SendReply = { status: 'taken' | 'behind' | 'unknown' } | { status: 'refused'; err: unknown };

const BLOCKHASH_TTL_MS = 5000;
const ACCOUNTS_PER_CALL = 100;
const SIGNATURES_PER_CALL = 1000;
const PREFLIGHT_FAILED = -32002;
const INVALID_PARAMS = -32602;

/** The broker's view of the cluster, at `confirmed`. One serves a whole isolate, so it caches values only. */
export class Chain {
  readonly rpc: Rpc<SolanaRpcApi>;
  /** The newest slot at which something was seen. Reads refuse a node that is behind it. */
  slot = 0n;
  readonly #sendTransport: RpcTransport;
  readonly #rents = new Map<number, bigint>();
  #blockhash: { value: BlockhashLifetimeConstraint; at: number } | undefined;

  constructor(settings: Settings) {
    const shared = { strategy: settings.RPC_STRATEGY, timeoutMs: settings.RPC_TIMEOUT_MS };
    const urls = settings.RPC_URLS;
    this.rpc = createSolanaRpcFromTransport(
      createTransport({ ...shared, urls, attempts: 3 + urls.length, retryCodes: NODE_TROUBLE_CODES }),
    ) as Rpc<SolanaRpcApi>;
    // One attempt: the sender has to know whether a copy may already be out, so it does its own resending.
    this.#sendTransport = createTransport({
      ...shared,
      urls: settings.RPC_SEND_URLS ?? urls,
      attempts: 1,
      retryCodes: NODE_TROUBLE_CODES.filter((code) => code !== MIN_CONTEXT_SLOT_NOT_REACHED),
    });
  }

  saw(slot: bigint): void {
    if (slot > this.slot) this.slot = slot;
  }

  get fresh(): { commitment: 'confirmed'; minContextSlot: bigint } {
    return { commitment: 'confirmed', minContextSlot: this.slot };
  }

  async accounts(addresses: readonly Address[]): Promise<(ChainAccount | null)[]> {
    const found: (ChainAccount | null)[] = [];
    for (let start = 0; start < addresses.length; start += ACCOUNTS_PER_CALL) {
      const { context, value } = await this.rpc
        .getMultipleAccounts(addresses.slice(start, start + ACCOUNTS_PER_CALL), {
          ...this.fresh,
          encoding: 'base64',
        })
        .send();
      this.saw(context.slot);
      for (const account of value) {
        found.push(
          account && {
            owner: account.owner,
            lamports: account.lamports,
            executable: account.executable,
            data: fromBase64(account.data[0]),
          },
        );
      }
    }
    return found;
  }

  async account(address: Address): Promise<ChainAccount | null> {
    return (await this.accounts([address]))[0] ?? null;
  }

  async rent(bytes: number): Promise<bigint> {
    const lamports =
      this.#rents.get(bytes) ?? (await this.rpc.getMinimumBalanceForRentExemption(BigInt(bytes)).send());
    this.#rents.set(bytes, lamports);
    return lamports;
  }

  async blockhash(): Promise<BlockhashLifetimeConstraint> {
    if (this.#blockhash && Date.now() - this.#blockhash.at < BLOCKHASH_TTL_MS) return this.#blockhash.value;
    const { value } = await this.rpc.getLatestBlockhash(this.fresh).send();
    this.#blockhash = { value, at: Date.now() };
    return value;
  }

  forgetBlockhash(): void {
    this.#blockhash = undefined;
  }

  async transaction(signature: Signature): Promise<ConfirmedTransaction | null> {
    const found = await this.rpc
      .getTransaction(signature, {
        commitment: 'confirmed',
        encoding: 'base64',
        maxSupportedTransactionVersion: 1,
      })
      .send();
    if (!found?.meta) return null;
    const { meta, slot } = found;
    this.saw(slot);
    const held = (balances: typeof meta.preTokenBalances, owner: Address, mint: Address): bigint =>
      (balances ?? [])
        .filter((balance) => balance.owner === owner && balance.mint === mint)
        .reduce((sum, balance) => sum + BigInt(balance.uiTokenAmount.amount), 0n);
    return {
      signature,
      slot,
      err: meta.err,
      logs: meta.logMessages ?? [],
      wire: found.transaction[0] as string as Base64EncodedWireTransaction,
      gainRaw: (owner, mint) =>
        held(meta.postTokenBalances, owner, mint) - held(meta.preTokenBalances, owner, mint),
    };
  }

  /** The transactions that name `address`, newest first, back to the one after `until`. */
  async *history(
    address: Address,
    until?: Signature,
  ): AsyncGenerator<{ signature: Signature; slot: bigint; err: unknown }> {
    for (let before: Signature | undefined; ; ) {
      const page = await this.rpc
        .getSignaturesForAddress(address, { ...this.fresh, before, until, limit: SIGNATURES_PER_CALL })
        .send();
      yield* page;
      if (page.length < SIGNATURES_PER_CALL) return;
      before = page.at(-1)?.signature;
    }
  }

  async send(wire: Base64EncodedWireTransaction, preflight: boolean): Promise<SendReply> {
    const config = preflight
      ? { preflightCommitment: 'confirmed', minContextSlot: this.slot }
      : { skipPreflight: true };
    const { error } = await this.#sendTransport<{
      error?: { code: bigint; message: string; data?: { err?: unknown } };
    }>({
      payload: {
        jsonrpc: '2.0',
        id: 1,
        method: 'sendTransaction',
        params: [wire, { encoding: 'base64', ...config }],
      },
    });
    if (!error) return { status: 'taken' };
    const code = Number(error.code);
    if (code === MIN_CONTEXT_SLOT_NOT_REACHED) return { status: 'behind' };
    if (code === INVALID_PARAMS) return { status: 'refused', err: 'MalformedTransaction' };
    const err = code === PREFLIGHT_FAILED ? error.data?.err : undefined;
    if (err === 'BlockhashNotFound') this.forgetBlockhash();
    // Either of these may come from a node that lags, about a transaction that lands.
    if (!err || err === 'AlreadyProcessed' || err === 'BlockhashNotFound') return { status: 'unknown' };
    return { status: 'refused', err };
  }

  /**
   * The finalized slot, if a transaction valid to `lastValidBlockHeight` can no longer land. Only a search
   * on a node at least that far along can then prove that it never did.
   */
  async slotPastExpiry(lastValidBlockHeight: bigint): Promise<bigint | undefined> {
    const { blockHeight, absoluteSlot } = await this.rpc.getEpochInfo({ commitment: 'finalized' }).send();
    return blockHeight > lastValidBlockHeight ? absoluteSlot : undefined;
  }
}
