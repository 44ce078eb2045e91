/** Unsigned transactions for a wallet that signs for itself and pays its own network fee. */

import {
  type Address,
  getBase64EncodedWireTransaction,
  type SignatureBytes,
  type TransactionPartialSigner,
} from '@solana/kit';
import type { Broker } from '../../../durable-objects/core/broker.ts';
import { refuseIfPaused } from '../../../durable-objects/core/pause.ts';
import { PriorityPrice } from '../../../durable-objects/core/sending/priority-price.ts';
import { FEES_WAIT_MS } from '../../../durable-objects/core/sending/sender.ts';
import { readConfig } from '../../../durable-objects/game/client.ts';
import type { Creation } from '../../../durable-objects/lobby/client.ts';
import { orSubstitute, readDestination } from '../../../program/chain/payees.ts';
import { createTokenAccount } from '../../../program/chain/tokens.ts';
import { draftOf, type Part, signDraft } from '../../../program/chain/transactions.ts';
import { decodeGame, decodePlayer } from '../../../program/client/accounts.ts';
import { configAddress, gameAddress, playerAddress } from '../../../program/client/addresses.ts';
import * as program from '../../../program/client/instructions.ts';
import { effectiveMin, owedTo, sharesOf } from '../../../program/client/rules.ts';
import { withStanding } from '../../../program/client/standing.ts';
import type { Game } from '../../../program/client/state.ts';
import { failure, Refusal } from '../../../schema/errors.ts';

export type Prepared = { transaction: string; lastValidBlockHeight: string; gameId: number };

/** A wallet with more shares than fit one transaction claims again for the rest. */
const SHARES_PER_CLAIM = 8;

/** Leaves the signature as zeroes, which is how the wire format says "not signed yet". */
function blankSigner(address: Address): TransactionPartialSigner {
  const blank = new Uint8Array(64) as SignatureBytes;
  return {
    address,
    signTransactions: async (transactions) => transactions.map(() => ({ [address]: blank })),
  };
}

/** Always version 0, which every wallet signs. */
async function unsigned(
  broker: Broker,
  payer: TransactionPartialSigner,
  parts: Part[],
  { gameId, address: contended }: Pick<Game, 'gameId' | 'address'>,
): Promise<Prepared> {
  const [lifetime, microLamports] = await Promise.all([
    broker.chain.blockhash(),
    new PriorityPrice(broker, [contended]).opening(false, FEES_WAIT_MS.final),
  ]);
  const transaction = await signDraft(draftOf(payer, parts), 0, lifetime, microLamports);
  return {
    transaction: getBase64EncodedWireTransaction(transaction),
    lastValidBlockHeight: String(lifetime.lastValidBlockHeight),
    gameId,
  };
}

async function readGame({ chain, settings: { PROGRAM_ID } }: Broker, gameId: number): Promise<Game> {
  const address = await gameAddress(PROGRAM_ID, gameId);
  const account = await chain.account(address);
  if (account?.owner !== PROGRAM_ID) throw new Refusal('game_not_found');
  return decodeGame(PROGRAM_ID, address, account.data);
}

/** The wallet signs alone, so the only account that it can open here is its associated one. */
async function payeeAccount(
  broker: Broker,
  { token }: Game,
  payee: TransactionPartialSigner,
): Promise<{ tokenAccount?: Address; opening: Part[] }> {
  if (!token) return { opening: [] };
  const { chain } = broker;
  const associated = await readDestination(chain, token, payee.address);
  if (associated.is !== 'given-away')
    return { opening: [await createTokenAccount(token, payee.address, payee)] };
  const destination = await orSubstitute(chain, associated, (await broker.keys()).feePayer.address);
  if (destination.is === 'ready') return { tokenAccount: destination.address, opening: [] };
  throw new Refusal(
    'cannot_receive',
    "The wallet's token account now has another owner. Make a new one for this mint.",
  );
}

export async function prepareCreate(
  broker: Broker,
  wallet: Address,
  terms: Omit<Creation, 'wallet'>,
): Promise<Prepared> {
  await refuseIfPaused(broker);
  const programId = broker.settings.PROGRAM_ID;
  const { gameCount } = await readConfig(broker);
  const creator = blankSigner(wallet);
  const gameId = gameCount + 1;
  const create = await program.createGame({ ...terms, programId, gameId, creator });
  const part = { instructions: [create], computeUnits: program.COMPUTE_UNITS.createGame };
  return unsigned(broker, creator, [part], { gameId, address: await configAddress(programId) });
}

export async function prepareBid(
  broker: Broker,
  wallet: Address,
  gameId: number,
  amountRaw: bigint,
): Promise<Prepared> {
  await refuseIfPaused(broker);
  const game = await readGame(broker, gameId);
  if (game.settled) throw new Refusal('round_settled');
  if (amountRaw < effectiveMin(game)) {
    throw Refusal.of(withStanding(failure('below_minimum', 'Bid at least details.effectiveMin.'), game));
  }
  const funder = blankSigner(wallet);
  const bid = await program.placeBid({ game, funder, bidder: wallet, rentPayer: funder, amountRaw });
  return unsigned(
    broker,
    funder,
    [{ instructions: [bid], computeUnits: program.COMPUTE_UNITS.placeBid }],
    game,
  );
}

export async function prepareDividend(broker: Broker, wallet: Address, gameId: number): Promise<Prepared> {
  const game = await readGame(broker, gameId);
  if (game.mode !== 'keys') throw new Refusal('wrong_mode');
  const account = await broker.chain.account(await playerAddress(game.programId, game.address, wallet));
  if (account?.owner !== game.programId) throw new Refusal('no_keys');
  if (owedTo(game, decodePlayer(account.data)) === 0n) throw new Refusal('zero_owed');
  const holder = blankSigner(wallet);
  const { tokenAccount, opening } = await payeeAccount(broker, game, holder);
  const claim = await program.claimDividend({ game, holder: wallet, tokenAccount });
  const part = { instructions: [claim], computeUnits: program.COMPUTE_UNITS.claimDividend };
  return unsigned(broker, holder, [...opening, part], game);
}

/** Settles the game if no one has, and pays the wallet's own shares. The program judges the deadline. */
export async function prepareClaim(broker: Broker, wallet: Address, gameId: number): Promise<Prepared> {
  const game = await readGame(broker, gameId);
  if (game.totalBids === 0) throw new Refusal('no_bids');
  const shares = sharesOf(game).filter(({ owner, paid }) => owner === wallet && !paid);
  if (game.settled && shares.length === 0) {
    throw new Refusal('already_claimed', 'This wallet has no unpaid share in the game.');
  }
  const payee = blankSigner(wallet);
  const account = shares.length > 0 ? await payeeAccount(broker, game, payee) : undefined;
  const parts = account?.opening ?? [];
  if (!game.settled) {
    const settle = await program.settleGame({ game });
    parts.push({ instructions: [settle], computeUnits: program.COMPUTE_UNITS.settleGame });
  }
  for (const share of shares.slice(0, SHARES_PER_CLAIM)) {
    const pay = await program.payShare({ game, share, tokenAccount: account?.tokenAccount });
    parts.push({ instructions: [pay], computeUnits: program.COMPUTE_UNITS.payShare });
  }
  return unsigned(broker, payee, parts, game);
}
