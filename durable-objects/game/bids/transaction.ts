/** The transaction that carries one or more bids, each with its fee. */
import type { TransactionSigner } from '@solana/kit';
import type { Rejection } from '../../../program/chain/rejection.ts';
import { transfer, transferSol } from '../../../program/chain/tokens.ts';
import {
  type Draft,
  draftOf,
  LAMPORTS_PER_SIGNATURE,
  longestFit,
  networkFeeLamports,
  type Part,
} from '../../../program/chain/transactions.ts';
import { COMPUTE_UNITS, placeBid } from '../../../program/client/instructions.ts';
import type { Game } from '../../../program/client/state.ts';
import type { Broker } from '../../core/broker.ts';
import type { Plan } from '../../core/sending/sender.ts';
import { signerOf } from '../../money/custody/wallets.ts';
import type { BidOrder, Priced } from './order.ts';

export type Turn = Priced & { id: string; order: BidOrder };

/** What is stored with the transaction: its bids, and the operation that each instruction belongs to. */
export type BidNote = { bids: (Priced & { id: string })[]; owners: string[] };

type Prepared = { turn: Turn; funder: TransactionSigner; bid: Part; fee: Part | undefined };

async function feeOf(
  { settings }: Broker,
  game: Game,
  { wallet, payment }: BidOrder,
  funder: TransactionSigner,
): Promise<Part | undefined> {
  if (!payment) return transfer(settings.houseToken, funder, settings.DEV_WALLET, settings.BID_FEE_RAW);
  return wallet ? undefined : transfer(game.token, funder, settings.DEV_WALLET, payment.feeRaw);
}

/**
 * The broker's fee payer pays the network, so a failed transaction costs no bidder anything. In one that lands,
 * each managed wallet repays its own signature and an equal part of the rest. All the bids go first, because a
 * log is cut at 10 KB and only theirs matter.
 */
export async function planBids(
  broker: Broker,
  game: Game,
  turns: readonly Turn[],
  microLamports: bigint,
): Promise<Plan<BidNote>> {
  const { feePayer, relay } = await broker.keys();
  // Kit wants one signer object for each address.
  const signers = new Map<string, TransactionSigner>();
  const prepared: Prepared[] = [];
  for (const turn of turns) {
    const { bidder, wallet, referrer, rentLent } = turn.order;
    const funder = wallet ? (signers.get(bidder) ?? signerOf(broker.settings, wallet)) : relay;
    signers.set(funder.address, funder);
    const rentPayer = wallet && !rentLent ? funder : feePayer;
    const instruction = await placeBid({
      game,
      funder,
      bidder,
      rentPayer,
      referrer,
      amountRaw: turn.sentRaw,
      expectedBidCount: turn.n,
    });
    const bid = { instructions: [instruction], computeUnits: COMPUTE_UNITS.placeBid };
    prepared.push({ turn, funder, bid, fee: await feeOf(broker, game, turn.order, funder) });
  }

  const partsOf = (list: Prepared[]): (Part & { id: string })[] => {
    const work = [
      ...list.map(({ turn, bid }) => ({ ...bid, id: turn.id })),
      ...list.flatMap(({ turn, fee }) => (fee ? [{ ...fee, id: turn.id }] : [])),
    ];
    const sharedLamports =
      networkFeeLamports(1, draftOf(feePayer, work).computeUnits, microLamports) / BigInt(list.length);
    const repayments = list
      .filter(({ turn }) => turn.order.wallet)
      .map(({ turn, funder }) => ({
        ...transferSol(funder, feePayer.address, LAMPORTS_PER_SIGNATURE + sharedLamports),
        id: turn.id,
      }));
    return [...work, ...repayments];
  };
  const { items, draft } = longestFit(
    prepared,
    broker.settings.TX_VERSION,
    (list): Draft => draftOf(feePayer, partsOf(list)),
  );
  const bids = items.map(({ turn: { order: _order, ...bid } }) => bid);
  return { ...draft, note: { bids, owners: partsOf(items).map(({ id }) => id) } };
}

/** The operation whose instruction or wallet made the transaction fail, if one did. */
export function culpritOf(
  note: BidNote,
  rejection: Rejection,
  bidderOf: (id: string) => string | undefined,
): string | undefined {
  if (rejection.instruction !== undefined) return note.owners[rejection.instruction];
  return rejection.account && note.bids.findLast(({ id }) => bidderOf(id) === rejection.account)?.id;
}
