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
import { logError } from '../../schema/log.ts';
import type { Settings } from '../../schema/settings.ts';
import { within } from '../../schema/time.ts';
import type { Trace } from '../client/moves.ts';
import { INVALID_PARAMS, MIN_CONTEXT_SLOT_NOT_REACHED, type RpcReply } from './node-failure.ts';
import { CLOCK, type Clock, decodeClock, RENT, rentMinimum, skewSecOf } from './sysvars.ts';
import { traceOf } from './trace.ts';
import type { TransportOptions } from './transport.ts';
import { createTransport } from './transport.ts';

export type Node = Rpc<SolanaRpcApi>;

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
  /** Its calls and balances, which are decoded only when asked for. */
  trace(): Trace;
};

/** `refused` and `behind` mean that this call forwarded nothing. After `unknown` the transaction may still land. */
export type SendReply =
  { status: 'taken' | 'behind' | 'unknown' } | { status: 'refused'; err: unknown; logs?: readonly string[] };

const BLOCKHASH_TTL_MS = 5000;
const BLOCKHASH_USABLE_MS = 20_000;
const BLOCKHASH_WAIT_MS = 200;
const CLOCK_TTL_MS = 1000;
const CLOCK_WAIT_MS = 1000;
const ACCOUNTS_PER_CALL = 100;
const SIGNATURES_PER_CALL = 1000;

/** The broker's view of the cluster, at `confirmed`. One serves a whole isolate, so it caches values only. */
export class Chain {
  readonly rpc: Rpc<SolanaRpcApi>;
  /** Each node by itself, for a question that one's silence does not settle. */
  readonly nodes: readonly Rpc<SolanaRpcApi>[];
  /** The newest slot at which something was seen. Reads refuse a node that is behind it. */
  slot = 0n;
  /** How far the chain's clock was ahead of ours when it was last read. */
  skewSec = 0;
  readonly #sendTransport: RpcTransport;
  readonly #resendTransport: RpcTransport;
  /** Read along with the clock, so it follows a change in the price of rent. */
  #rentSysvar: Uint8Array | undefined;
  #clockAskedAt = 0;
  #blockhash: { value: BlockhashLifetimeConstraint; at: number } | undefined;

  constructor(settings: Settings) {
    const shared = { strategy: settings.RPC_STRATEGY, timeoutMs: settings.RPC_TIMEOUT_MS };
    const urls = settings.RPC_URLS;
    const connect = (options: Omit<TransportOptions, keyof typeof shared>) =>
      createSolanaRpcFromTransport(createTransport({ ...shared, ...options })) as Rpc<SolanaRpcApi>;
    this.rpc = connect({ urls, attempts: 3 + urls.length });
    this.nodes = urls.map((url, firstNumber) => connect({ urls: [url], attempts: 1, firstNumber }));
    // One attempt: the sender has to know whether a copy may already be out, so it does its own resending.
    const sending = { ...shared, urls: settings.RPC_SEND_URLS ?? urls, attempts: 1 };
    this.#sendTransport = createTransport(sending);
    // A node may take a transaction and deliver nothing, so copies go to each in turn.
    this.#resendTransport = createTransport({ ...sending, strategy: 'round-robin' });
  }

  saw(slot: bigint): void {
    if (slot > this.slot) this.slot = slot;
  }

  get fresh(): { commitment: 'confirmed'; minContextSlot: bigint } {
    return { commitment: 'confirmed', minContextSlot: this.slot };
  }

  /** The chain's time in seconds, by its last known distance from ours. */
  get nowSec(): number {
    return Math.floor(Date.now() / 1000) + this.skewSec;
  }

  /** Reads the clock for `nowSec`, unless that was just done. It keeps its last distance if no node answers soon. */
  async syncClock(): Promise<void> {
    if (Date.now() - this.#clockAskedAt < CLOCK_TTL_MS) return;
    this.#clockAskedAt = Date.now();
    await within(
      CLOCK_WAIT_MS,
      this.accountsAndClock([]).catch((error: unknown) => logError('clock_unread', error)),
    );
  }

  /** Up to 98 accounts, and the clock at the same moment. */
  async accountsAndClock(
    addresses: readonly Address[],
  ): Promise<{ accounts: (ChainAccount | null)[]; clock: Clock }> {
    const [sysvar, rent, ...accounts] = await this.accounts([CLOCK, RENT, ...addresses]);
    if (!sysvar || !rent) throw new Error('The RPC has no clock or no rent');
    this.#rentSysvar = rent.data;
    const clock = decodeClock(sysvar.data);
    this.skewSec = skewSecOf(clock, Date.now());
    return { accounts, clock };
  }

  async accounts(addresses: readonly Address[]): Promise<(ChainAccount | null)[]> {
    const pages = Array.from({ length: Math.ceil(addresses.length / ACCOUNTS_PER_CALL) }, async (_, page) => {
      const asked = addresses.slice(page * ACCOUNTS_PER_CALL, (page + 1) * ACCOUNTS_PER_CALL);
      const { context, value } = await this.rpc
        .getMultipleAccounts(asked, { ...this.fresh, encoding: 'base64' })
        .send();
      this.saw(context.slot);
      return value;
    });
    return (await Promise.all(pages)).flat().map(
      (account) =>
        account && {
          owner: account.owner,
          lamports: account.lamports,
          executable: account.executable,
          data: fromBase64(account.data[0]),
        },
    );
  }

  async account(address: Address): Promise<ChainAccount | null> {
    return (await this.accounts([address]))[0] ?? null;
  }

  async rent(bytes: number): Promise<bigint> {
    if (!this.#rentSysvar) await this.accountsAndClock([]);
    return rentMinimum(this.#rentSysvar as Uint8Array, bytes);
  }

  /** A slow node holds up no send while the last blockhash is still good. */
  async blockhash(): Promise<BlockhashLifetimeConstraint> {
    const known = this.#blockhash;
    const ageMs = Date.now() - (known?.at ?? 0);
    if (known && ageMs < BLOCKHASH_TTL_MS) return known.value;
    const reading = this.rpc
      .getLatestBlockhash(this.fresh)
      .send()
      .then(({ value }) => {
        this.#blockhash = { value, at: Date.now() };
        return value;
      });
    if (!known || ageMs > BLOCKHASH_USABLE_MS) return reading;
    return (
      (await within(
        BLOCKHASH_WAIT_MS,
        reading.catch(() => undefined),
      )) ?? known.value
    );
  }

  forgetBlockhash(): void {
    this.#blockhash = undefined;
  }

  /** For a transaction that is known to have landed: if the usual node lacks it, the others are asked. */
  async transactionAnywhere(signature: Signature): Promise<ConfirmedTransaction | null> {
    const usual = await this.transaction(signature);
    if (usual || this.nodes.length === 1) return usual;
    const replies = await Promise.allSettled(this.nodes.map((node) => this.transaction(signature, node)));
    return replies.flatMap((reply) => (reply.status === 'fulfilled' && reply.value) || [])[0] ?? null;
  }

  async transaction(signature: Signature, node = this.rpc): Promise<ConfirmedTransaction | null> {
    const found = await node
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
      trace: () => traceOf(found.transaction[0], meta, found.blockTime),
    };
  }

  /** The transactions that name `address`, newest first. It names no `until`, which a node that lacks it refuses. */
  async *history(
    address: Address,
    node = this.rpc,
    firstPage = SIGNATURES_PER_CALL,
  ): AsyncGenerator<{ signature: Signature; slot: bigint; err: unknown }> {
    for (let before: Signature | undefined; ; ) {
      const limit = before ? SIGNATURES_PER_CALL : firstPage;
      const page = await node.getSignaturesForAddress(address, { ...this.fresh, before, limit }).send();
      yield* page;
      if (page.length < limit) return;
      before = page.at(-1)?.signature;
    }
  }

  async send(wire: Base64EncodedWireTransaction, preflight: boolean): Promise<SendReply> {
    const config = preflight
      ? { preflightCommitment: 'confirmed', minContextSlot: this.slot }
      : { skipPreflight: true };
    const { error } = await (preflight ? this.#sendTransport : this.#resendTransport)<RpcReply>({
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
    const err = error.data?.err;
    if (err === 'BlockhashNotFound') this.forgetBlockhash();
    // Either of these may come from a node that lags, about a transaction that lands.
    if (err === 'AlreadyProcessed' || err === 'BlockhashNotFound') return { status: 'unknown' };
    return { status: 'refused', err, logs: error.data?.logs ?? undefined };
  }

  /**
   * A transaction whose last valid height is under this one can no longer land. Only a search on a node that has
   * reached this slot can then prove that it never did.
   */
  async finalized(): Promise<{ height: bigint; slot: bigint }> {
    const { blockHeight, absoluteSlot } = await this.rpc.getEpochInfo({ commitment: 'finalized' }).send();
    return { height: blockHeight, slot: absoluteSlot };
  }
}
