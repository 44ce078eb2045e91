import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  type Address,
  createSolanaRpcFromTransport,
  type Instruction,
  type Rpc,
  type RpcTransport,
  type SolanaRpcApi,
} from '@solana/kit';
import type { Account } from './bank.ts';
import { type Call, Dispatcher, errorReply, type Hook, type Reply } from './dispatcher.ts';
import { type Armed, type Fault, faultSchema } from './faults.ts';
import { fromJson, toJson } from './json.ts';
import { Ledger } from './ledger.ts';
import { controlMethods } from './methods/control.ts';
import { listen } from './server.ts';
import { Store } from './store.ts';
import { BLOCKHASH_BLOCKS, FINALITY_BLOCKS } from './timeline.ts';
import { airdrop, impersonate, mintTo, writeGenesis } from './treasury.ts';

export type ChainOptions = {
  /** Any free port by default. */
  port?: number;
  /** The SQLite file that holds the chain. Without one it lives in memory. */
  file?: string;
  confirmMs?: number;
};

export type Chain = {
  /** Calls here are counted and meet the faults and hooks. */
  url: string;
  /** The same chain without faults, hooks or counting, for a test's own clients. */
  directUrl: string;
  /** Like `directUrl`, with no HTTP. */
  rpc: Rpc<SolanaRpcApi>;

  /** These three resolve with the signature once it is confirmed. */
  airdrop(to: Address, lamports: bigint): Promise<string>;
  mintTo(mint: Address, owner: Address, amountRaw: bigint): Promise<string>;
  /** Runs instructions without their signatures: name any authority with kit's `createNoopSigner`. */
  impersonate(instructions: readonly Instruction[]): Promise<string>;
  /** The newest state, confirmed or not. */
  account(address: Address): Account | null;
  setAccount(address: Address, account: Account | null): void;

  addFault(fault: Fault): Armed<Fault>;
  removeFault(id: number): void;
  clearFaults(): void;
  /** Returns the function that takes the hook off. */
  hook(hook: Hook): () => void;
  callCounts(): Record<string, number>;
  resetCallCounts(): void;

  /** Moves block height on. The clock stays. */
  jumpBlocks(blocks: number): void;
  /** Jumps until all that has landed is finalized. */
  finalize(): void;
  /** Jumps until every blockhash given out so far has expired at `finalized`. */
  expireBlockhashes(): void;
  /** The Clock sysvar, in unix seconds. */
  now(): number;
  /** Adds to the clock's skew from wall time. */
  warpClock(seconds: number): void;
  setClockSkew(seconds: number): void;
  setConfirmMs(ms: number): void;
  /** Signatures landed so far are then found only with `searchTransactionHistory`. */
  forgetStatuses(): void;
  /** What getRecentPrioritizationFees reports, in micro-lamports per unit, oldest first. */
  setPriorityFees(fees: readonly number[]): void;

  stop(): Promise<void>;
};

const DIRECT_PATH = '/direct';

export async function startChain(options: ChainOptions = {}): Promise<Chain> {
  const store = new Store(options.file);
  try {
    return await serveChain(new Ledger(store), options);
  } catch (error) {
    store.close();
    throw error;
  }
}

async function serveChain(ledger: Ledger, { port = 0, confirmMs = 0 }: ChainOptions): Promise<Chain> {
  const { timeline } = ledger;
  const dispatcher = new Dispatcher(ledger);
  writeGenesis(ledger);
  timeline.setConfirmMs(confirmMs);

  async function control(call: Call): Promise<Reply> {
    const handler = controlMethods[call.method];
    if (!handler) return dispatcher.answer(call);
    try {
      return { result: (await handler(chain, call.params)) ?? null };
    } catch (error) {
      return errorReply(error);
    }
  }

  const server = await listen(port, async (call) => {
    if (call.method.startsWith('localnet_')) return control(call);
    return call.path === DIRECT_PATH ? dispatcher.answer(call) : dispatcher.serve(call);
  });

  // Going through JSON text keeps this client's replies the same as those over HTTP.
  const transport = async ({ payload }: { payload: unknown }) =>
    fromJson(
      toJson(
        dispatcher.answer({
          params: [],
          ...(fromJson(toJson(payload)) as { method: string }),
          path: DIRECT_PATH,
        }),
      ),
    );

  async function confirmed(signature: string): Promise<string> {
    const landedAgeMs = timeline.ageMs();
    while (timeline.ageMs('confirmed') < landedAgeMs) await sleep(5);
    return signature;
  }

  function finalize(): void {
    const landedAgeMs = timeline.ageMs();
    while (timeline.ageMs('finalized') <= landedAgeMs) timeline.jumpBlocks(FINALITY_BLOCKS + 1);
  }

  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const chain: Chain = {
    url,
    directUrl: url + DIRECT_PATH,
    rpc: createSolanaRpcFromTransport(transport as RpcTransport),
    airdrop: async (to, lamports) => confirmed(airdrop(ledger, to, lamports)),
    mintTo: async (mint, owner, amountRaw) => confirmed(await mintTo(ledger, mint, owner, amountRaw)),
    impersonate: async (instructions) => confirmed(impersonate(ledger, instructions)),
    account: (address) => ledger.account(address, ledger.view('processed')),
    setAccount: (address, account) => ledger.setAccount(address, account),
    addFault: (fault) => dispatcher.faults.add(faultSchema.parse(fault)),
    removeFault: (id) => dispatcher.faults.remove(id),
    clearFaults: () => dispatcher.faults.clear(),
    hook(hook) {
      dispatcher.hooks.add(hook);
      return () => void dispatcher.hooks.delete(hook);
    },
    callCounts: () => Object.fromEntries(dispatcher.counts),
    resetCallCounts: () => dispatcher.counts.clear(),
    jumpBlocks: (blocks) => timeline.jumpBlocks(blocks),
    finalize,
    expireBlockhashes() {
      timeline.jumpBlocks(BLOCKHASH_BLOCKS + 1);
      finalize();
    },
    now: () => Math.floor(ledger.view('processed').timeMs / 1000),
    warpClock: (seconds) => timeline.setSkewMs(timeline.skewMs + seconds * 1000),
    setClockSkew: (seconds) => timeline.setSkewMs(seconds * 1000),
    setConfirmMs: (ms) => timeline.setConfirmMs(ms),
    forgetStatuses: () => ledger.forgetStatuses(),
    setPriorityFees(fees) {
      dispatcher.priorityFees = fees;
    },
    async stop() {
      if (!server.listening) return;
      dispatcher.close();
      const closed = once(server.close(), 'close');
      server.closeAllConnections();
      await closed;
      ledger.store.close();
    },
  };
  return chain;
}
