/** What a successful transaction did to one game, read from its calls. Each move logged one event. */
import { type Address, getU32Decoder, getU64Decoder, type ReadonlyUint8Array } from '@solana/kit';
import { SYSTEM_PROGRAM_ADDRESS } from '@solana-program/system';
import * as generated from './generated/instructions/index.ts';
import type { Game } from './state.ts';

/** An instruction that ran. Its `depth` is 1 if the transaction holds it, and more if a program made it. */
export type Call = { program: Address; accounts: Address[]; data: ReadonlyUint8Array; depth: number };

type Balance = { lamports: bigint; tokensRaw: bigint };

/** A transaction's calls in the order in which they began, its block's time, and its accounts' balances. */
export type Trace = {
  calls: Call[];
  timeSec: number | null;
  balances: ReadonlyMap<Address, { before: Balance; after: Balance }>;
};

export type BidMove = { kind: 'bid'; bidder: Address; referrer: Address | null; sentRaw: bigint };

/** `paidRaw` is what left the vault. A SOL game pays without a call, so there it is undefined. */
export type Move =
  | { kind: 'created' }
  | BidMove
  | { kind: 'burn'; holder: Address }
  | { kind: 'dividend'; holder: Address; paidRaw?: bigint }
  | { kind: 'settled' }
  | { kind: 'share_paid'; index: number; owner: Address; paidRaw?: bigint }
  | { kind: 'player_closed'; player: Address }
  | { kind: 'closed'; cancelled: boolean; paidRaw?: bigint };

export type Transfer = { from: Address; to: Address; authority: Address; amountRaw: bigint };

/** Where each instruction names its game. */
const GAME_AT: Record<number, number> = {
  [generated.CREATE_GAME_DISCRIMINATOR]: 2,
  [generated.PLACE_BID_DISCRIMINATOR]: 3,
  [generated.BURN_KEY_DISCRIMINATOR]: 1,
  [generated.CLAIM_DIVIDEND_DISCRIMINATOR]: 0,
  [generated.SETTLE_GAME_DISCRIMINATOR]: 0,
  [generated.PAY_SHARE_DISCRIMINATOR]: 0,
  [generated.CLOSE_PLAYER_DISCRIMINATOR]: 0,
  [generated.CLOSE_GAME_DISCRIMINATOR]: 0,
  [generated.CANCEL_GAME_DISCRIMINATOR]: 0,
  [generated.PLACE_BATCH_DISCRIMINATOR]: 2,
};
const SYSTEM_TRANSFER = 2;
const TRANSFER_CHECKED = 12;
const BATCH_SHARED_ACCOUNTS = 7;
const BATCH_ACCOUNTS_PER_BID = 9;

function accountOf({ accounts }: Call, index: number): Address {
  const address = accounts[index];
  if (!address) throw new Error('A call that succeeded lacks one of its accounts');
  return address;
}

/** The address of the game that the call acts on, if it is such a call. */
export function gameOfCall(programId: Address, { program, accounts, data }: Call): Address | undefined {
  return program === programId ? accounts[GAME_AT[data[0] ?? -1] ?? -1] : undefined;
}

/** The bidders that a call of the program names, whether or not their bids landed. */
export function biddersOf({ accounts, data }: Call): Address[] {
  if (data[0] === generated.PLACE_BID_DISCRIMINATOR) return accounts.slice(1, 2);
  if (data[0] !== generated.PLACE_BATCH_DISCRIMINATOR) return [];
  return accounts.slice(BATCH_SHARED_ACCOUNTS).filter((_, index) => index % BATCH_ACCOUNTS_PER_BID === 1);
}

/** The call as a transfer of the game's asset, if it is one. */
export function transferOf({ token }: Game, call: Call): Transfer | undefined {
  const { program, data } = call;
  if (token) {
    if (program !== token.tokenProgram || data[0] !== TRANSFER_CHECKED) return undefined;
    const amountRaw = getU64Decoder().decode(data, 1);
    return { from: accountOf(call, 0), to: accountOf(call, 2), authority: accountOf(call, 3), amountRaw };
  }
  if (data.length === 0) return undefined;
  if (program !== SYSTEM_PROGRAM_ADDRESS || getU32Decoder().decode(data) !== SYSTEM_TRANSFER)
    return undefined;
  const from = accountOf(call, 0);
  return { from, to: accountOf(call, 1), authority: from, amountRaw: getU64Decoder().decode(data, 4) };
}

/** How the game stood before the transaction, as far as telling a batch's skipped bids needs it. */
type Before = { totalBids: number; hasBid(wallet: Address): boolean };

/** Each bid that landed made one deposit, and then opened its player's account and paid its fee, if it had to. */
function depositsOf(game: Game, inner: readonly Call[]): (Transfer & { sequel: Call[] })[] {
  const deposits: (Transfer & { sequel: Call[] })[] = [];
  for (const call of inner) {
    const transfer = transferOf(game, call);
    if (transfer?.to === game.vault) deposits.push({ ...transfer, sequel: [] });
    else deposits.at(-1)?.sequel.push(call);
  }
  return deposits;
}

/** A skipped bid makes no call, so each deposit is that of the next bid whose terms and accounts fit it. */
function batchMoves(game: Game, call: Call, inner: readonly Call[], before: Before): BidMove[] {
  const deposits = depositsOf(game, inner);
  const unpayable = [game.address, game.vault, SYSTEM_PROGRAM_ADDRESS];
  const moves: BidMove[] = [];
  for (const [place, terms] of generated
    .getPlaceBatchInstructionDataDecoder()
    .decode(call.data)
    .bids.entries()) {
    const deposit = deposits[moves.length];
    if (!deposit) break;
    const at = (index: number) =>
      accountOf(call, BATCH_SHARED_ACCOUNTS + place * BATCH_ACCOUNTS_PER_BID + index);
    const [funder, bidder, player, feeDestination] = [at(0), at(1), at(2), at(6)];
    const referrer = at(3) === game.programId ? null : at(3);
    const touches = (address: Address) => deposit.sequel.some(({ accounts }) => accounts.includes(address));
    const { amountRaw: sentRaw } = deposit;
    const isItsPrice = sentRaw >= terms.floorRaw && sentRaw <= terms.ceilingRaw;
    const isItsTurn = [0, before.totalBids + moves.length + 1].includes(Number(terms.expectedBidCount));
    const isPayable = referrer !== bidder && !unpayable.some((it) => it === bidder || it === referrer);
    const hadPlayer = before.hasBid(bidder) || moves.some((move) => move.bidder === bidder);
    const hasPlayer = game.mode === 'doubling' || hadPlayer || touches(player);
    const paidFee = terms.feeRaw === 0n || touches(feeDestination);
    const fits = [deposit.authority === funder, isItsPrice, isItsTurn, isPayable, hasPlayer, paidFee];
    if (fits.every(Boolean)) moves.push({ kind: 'bid', bidder, referrer, sentRaw });
  }
  return moves;
}

function movesOfCall(game: Game, call: Call, inner: readonly Call[], before: Before): Move[] {
  const { data } = call;
  const payout = inner.map((each) => transferOf(game, each)).find((it) => it?.from === game.vault);
  const paidRaw = payout?.amountRaw;
  switch (data[0]) {
    case generated.CREATE_GAME_DISCRIMINATOR: {
      const sentRaw = generated.getCreateGameInstructionDataDecoder().decode(data).initialBidRaw;
      const opening: Move = { kind: 'bid', bidder: game.creator, referrer: null, sentRaw };
      return game.mode === 'doubling' ? [{ kind: 'created' }, opening] : [{ kind: 'created' }];
    }
    case generated.PLACE_BID_DISCRIMINATOR: {
      const referrer = accountOf(call, 7) === game.programId ? null : accountOf(call, 7);
      return [
        { kind: 'bid', bidder: accountOf(call, 1), referrer, sentRaw: getU64Decoder().decode(data, 1) },
      ];
    }
    case generated.PLACE_BATCH_DISCRIMINATOR:
      return batchMoves(game, call, inner, before);
    case generated.BURN_KEY_DISCRIMINATOR:
      return [{ kind: 'burn', holder: accountOf(call, 0) }];
    case generated.CLAIM_DIVIDEND_DISCRIMINATOR:
      return [{ kind: 'dividend', holder: accountOf(call, 3), paidRaw }];
    case generated.SETTLE_GAME_DISCRIMINATOR:
      return [{ kind: 'settled' }];
    case generated.PAY_SHARE_DISCRIMINATOR:
      return [{ kind: 'share_paid', index: data[1] ?? 0, owner: accountOf(call, 2), paidRaw }];
    case generated.CLOSE_PLAYER_DISCRIMINATOR:
      return [{ kind: 'player_closed', player: accountOf(call, 1) }];
    default:
      return [{ kind: 'closed', cancelled: data[0] === generated.CANCEL_GAME_DISCRIMINATOR, paidRaw }];
  }
}

export function movesOf(game: Game, calls: readonly Call[], before: Before): Move[] {
  const moves: Move[] = [];
  for (const [index, call] of calls.entries()) {
    if (gameOfCall(game.programId, call) !== game.address) continue;
    const later = calls.slice(index + 1);
    const end = later.findIndex(({ depth }) => depth <= call.depth);
    const bidders = moves.flatMap((move) => (move.kind === 'bid' ? [move.bidder] : []));
    moves.push(
      ...movesOfCall(game, call, end === -1 ? later : later.slice(0, end), {
        totalBids: before.totalBids + bidders.length,
        hasBid: (wallet) => bidders.includes(wallet) || before.hasBid(wallet),
      }),
    );
  }
  return moves;
}
