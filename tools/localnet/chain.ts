import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { createSolanaRpcFromTransport, type RpcTransport } from '@solana/kit';
import type { Chain } from './controls.ts';
import { type Call, Dispatcher, errorReply, type Reply } from './dispatcher.ts';
import { faultSchema } from './faults.ts';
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
    addFault(given) {
      const fault = faultSchema.parse(given);
      if (fault.kind === 'history-gap') fault.toSlot ??= ledger.view('processed').slot;
      return dispatcher.faults.add(fault);
    },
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
