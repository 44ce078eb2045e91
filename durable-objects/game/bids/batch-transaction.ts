/** One version of a batch: as much of the line as a transaction holds, signed at one price. */
import type { Address, Transaction, TransactionPartialSigner } from '@solana/kit';
import { type Draft, signDraft, versionFor } from '../../../program/chain/transactions.ts';
import { BATCH_LOG_BYTES, type BatchBid, batchUnits, placeBatch } from '../../../program/client/batch.ts';
import { within } from '../../../schema/time.ts';
import type { Version } from '../../core/sending/flight.ts';
import { newLifetime } from '../../core/sending/lifetime.ts';
import { SigningRefusal, signerOf, type Wallet } from '../../money/custody/wallets.ts';
import type { GameContext } from '../context.ts';
import type { QueuedBid } from './bid.ts';
import { mayNeedPlayer } from './checks.ts';
import { feeOf, shareNetworkFee } from './fees.ts';
import { termsOf } from './line.ts';
import { afterBids } from './pricing.ts';

/** What is stored with a version. With the game's fence, it says what each bid paid. */
export type Manifest = {
  batches: number;
  version: number;
  mustLand: boolean;
  bids: { id: string; floorRaw: bigint; costLamports: bigint }[];
};

export type BatchOrder = {
  line: readonly QueuedBid[];
  batches: number;
  microLamports: bigint;
  isFirst: boolean;
};
type Signed = { transaction: Transaction } & Omit<Version<Manifest>, 'signature' | 'wire'>;

/** An account may hold 10 MiB and a transaction load 64, so this many of strangers' choosing always fit. */
const MAX_STRANGERS = 5;
const SLOW_SIGNER_MS = 1000;
const V0_ONLY_MS = 60_000;

/** Privy does not promise to read a v1 transaction. After it fails on one, its wallets sign v0 until this time. */
let privyV0Until = 0;

/** The longest run from the front whose events all fit the log, and whose accounts can all be loaded. */
function withinWorstCase(context: GameContext, line: readonly QueuedBid[]): QueuedBid[] {
  const strangers = new Set<Address>();
  const newBidders = new Set<Address>();
  const over = line.findIndex(({ request: { bidder, referrer, wallet } }, index) => {
    if (referrer) strangers.add(referrer);
    if (!wallet) strangers.add(bidder);
    if (mayNeedPlayer(context, bidder)) newBidders.add(bidder);
    const { batch, bid, newPlayer, kept } = BATCH_LOG_BYTES;
    return strangers.size > MAX_STRANGERS || batch + (index + 1) * bid + newBidders.size * newPlayer > kept;
  });
  return line.slice(0, over === -1 ? undefined : over);
}

/**
 * Leaves out the bids at the back that those ahead should price out, since a skip costs the broker a signature.
 * One in the middle stays: if the bid ahead of it is skipped, none behind may take its place.
 */
function withoutLikelyLosers(
  { hindsight, store }: GameContext,
  line: readonly QueuedBid[],
): readonly QueuedBid[] {
  if (hindsight.isWary) return line;
  let { game } = store;
  let length = 1;
  for (const [index, bid] of line.entries()) {
    const next = afterBids(game, store.record.transferFee, [termsOf(bid)]);
    if (next.totalBids > game.totalBids || bid.state.is === 'sent') length = index + 1;
    game = next;
  }
  return line.slice(0, length);
}

/** Near the deadline, a wallet service that is slow gives way to the bids that do not need it. */
function impatientSigner(context: GameContext, wallet: Wallet): TransactionPartialSigner {
  const signer = signerOf(context.broker.settings, wallet);
  if (wallet.custody !== 'privy') return signer;
  const holdsOthersUp = (): boolean =>
    context.follower.isUrgent &&
    context.bids.queue().some(({ request }) => request.wallet?.custody !== 'privy');
  return {
    address: signer.address,
    async signTransactions(transactions) {
      const signing = signer.signTransactions(transactions);
      do {
        const signatures = await within(SLOW_SIGNER_MS, signing);
        if (signatures) return signatures;
      } while (!holdsOthersUp());
      throw new SigningRefusal(wallet.address, undefined);
    },
  };
}

async function draftBatch(context: GameContext, order: BatchOrder): Promise<Draft & { note: Manifest }> {
  const { broker, store } = context;
  const { line, batches, microLamports } = order;
  const { game } = store;
  const { feePayer, relay } = await broker.keys();
  const requests = line.map(({ request }) => request);
  const newBidders = [...new Set(requests.map(({ bidder }) => bidder))].filter((it) =>
    mayNeedPlayer(context, it),
  );
  const computeUnits = await batchUnits(game, line.length, newBidders);
  const costs = shareNetworkFee(requests, computeUnits, microLamports);
  // Kit wants one signer object for each address.
  const signers = new Map<Address, TransactionPartialSigner>();
  const bids = line.map(({ request, state: { grant } }, index): BatchBid => {
    const { bidder, wallet, referrer, amountRaw: floorRaw, expectedBidCount } = request;
    const funder = wallet ? (signers.get(bidder) ?? impatientSigner(context, wallet)) : relay;
    signers.set(funder.address, funder);
    const repayLamports = wallet ? (costs[index] ?? 0n) : 0n;
    return {
      ...grant,
      funder,
      bidder,
      referrer,
      floorRaw,
      expectedBidCount,
      repayLamports,
      fee: feeOf(context, request),
    };
  });
  const [version = 0] = crypto.getRandomValues(new Uint32Array(1));
  // A refusal in simulation is free, but it settles nothing while another version is out.
  const mustLand = order.isFirst;
  const carried = line.map(({ id, request }, index) => ({
    id,
    floorRaw: request.amountRaw,
    costLamports: costs[index] ?? 0n,
  }));
  return {
    feePayer,
    instructions: [await placeBatch({ game, fenceKey: feePayer, batches, version, mustLand, bids })],
    computeUnits,
    note: { batches, version, mustLand, bids: carried },
  };
}

function hasPrivyWallet(line: readonly QueuedBid[]): boolean {
  return line.some(({ request }) => request.wallet?.custody === 'privy');
}

/** The front of `order.line` that one transaction holds, not yet signed. */
export async function planBatch(
  context: GameContext,
  order: BatchOrder,
): Promise<{ note: Manifest; sign(): Promise<Signed> }> {
  const { chain, settings } = context.broker;
  for (let line: readonly QueuedBid[] = withinWorstCase(context, order.line); ; line = line.slice(0, -1)) {
    line = withoutLikelyLosers(context, line);
    const draft = await draftBatch(context, { ...order, line });
    const usesPrivy = hasPrivyWallet(line);
    const version = versionFor(draft, usesPrivy && Date.now() < privyV0Until ? 0 : settings.TX_VERSION);
    if (version === undefined && line.length > 1) continue;
    const { note } = draft;
    const sign = async (): Promise<Signed> => {
      const lifetime = await newLifetime(chain);
      const { microLamports } = order;
      try {
        const transaction = await signDraft(draft, version ?? 0, lifetime, microLamports);
        return { transaction, note, microLamports, lastValidBlockHeight: lifetime.lastValidBlockHeight };
      } catch (error) {
        if (!(error instanceof SigningRefusal && usesPrivy && version === 1)) throw error;
        privyV0Until = Date.now() + V0_ONLY_MS;
        return (await planBatch(context, order)).sign();
      }
    };
    return { note, sign };
  }
}
