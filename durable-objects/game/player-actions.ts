/** What a player can do in a game besides bidding. */

import type { Address, TransactionSigner } from '@solana/kit';
import { isPayable, openAccount, orSubstitute, readDestination } from '../../program/chain/payees.ts';
import { draftOf, type Part } from '../../program/chain/transactions.ts';
import { decodePlayer } from '../../program/client/accounts.ts';
import { playerAddress } from '../../program/client/addresses.ts';
import { burnKey, COMPUTE_UNITS, cancelGame, claimDividend } from '../../program/client/instructions.ts';
import { earnedPerKey, owedTo, totalPerKey } from '../../program/client/rules.ts';
import type { Game, Player } from '../../program/client/state.ts';
import { Refusal } from '../../schema/errors.ts';
import { AGAIN, type Handler } from '../core/jobs/job-object.ts';
import type { Job } from '../core/jobs/job-store.ts';
import { signerOf, type Wallet } from '../money/custody/wallets.ts';
import type { ActionResults, ClaimResult, Done } from './client.ts';
import { strayTokensRaw } from './closeout/closeout.ts';
import type { GameContext } from './context.ts';
import type { FoundEvent } from './events/event-log.ts';
import { vaultCover } from './vault-cover.ts';
import { payoutsView, scaled } from './views.ts';

/** How long a claim waits for shares that are still unpaid after settlement. */
const PAYOUT_WAIT_MS = 5000;

/** Whether the player's mark may be later than the game's total, on either side of a wrap. */
function mayBeAhead({ markRaw }: Player, { divPerKeyRaw }: Game): boolean {
  return markRaw > divPerKeyRaw || earnedPerKey(markRaw, divPerKeyRaw) >= 2n ** 63n;
}

/** The wallet's account in the game, read after the game so that the two agree as nearly as they can. */
export async function readPlayer(
  { broker, follower, store }: GameContext,
  wallet: Address,
): Promise<Player | undefined> {
  await follower.refresh();
  const { programId, address, mode } = store.game;
  if (mode !== 'keys' || store.record.ending) return undefined;
  const account = await broker.chain.account(await playerAddress(programId, address, wallet));
  const player = account?.owner === programId ? decodePlayer(account.data) : undefined;
  if (player && mayBeAhead(player, store.game)) await follower.refresh();
  return player;
}

/** Lands what `plan` gives, with the wallet as fee payer. */
async function act<Note>(
  { broker, follower, sender, store }: GameContext,
  { id, input: wallet }: Job<Wallet>,
  plan: (signer: TransactionSigner) => Promise<{ parts: Part[]; note: Note }>,
): Promise<{ done: Done; note: Note; events: FoundEvent[] }> {
  const signer = signerOf(broker.settings, wallet);
  const landed = await sender.land(id, async () => {
    const { parts, note } = await plan(signer);
    return { ...draftOf(signer, parts), note };
  });
  // Only the transaction says what it came to. It stays stored, so the job runs again and sends nothing.
  if (!landed.transaction)
    throw new Refusal('rpc', `${landed.signature} has landed, and no node has it yet.`);
  const events = await follower.absorb(landed.transaction);
  return { done: { tx: landed.signature, gameId: store.game.gameId }, note: landed.note, events };
}

/** Where the game's tokens reach `payee`, and what opens that account at the cost of `payer` if it is missing. */
async function accountOf(
  { broker, store: { game } }: GameContext,
  payee: Address,
  payer: TransactionSigner,
): Promise<{ tokenAccount?: Address; opening: Part[] }> {
  if (!game.token) return { opening: [] };
  const { chain } = broker;
  const { feePayer } = await broker.keys();
  const destination = await orSubstitute(
    chain,
    await readDestination(chain, game.token, payee),
    feePayer.address,
  );
  if (!isPayable(destination)) throw new Refusal('cannot_receive');
  const opening =
    destination.is === 'missing' ? [await openAccount(chain, destination, payer, feePayer)] : [];
  return { tokenAccount: destination.address, opening };
}

async function dividend(context: GameContext, job: Job<Wallet>): Promise<ActionResults['dividend']> {
  const { log, store } = context;
  const holder = job.input.address;
  const { done, events } = await act(context, job, async (signer) => {
    const player = await readPlayer(context, holder);
    const { game } = store;
    const owedRaw = player ? owedTo(game, player) : 0n;
    if (owedRaw === 0n) throw new Refusal((player ?? log.holder(holder))?.keys ? 'zero_owed' : 'no_keys');
    const { tokenAccount, opening } = await accountOf(context, holder, signer);
    const claim = {
      instructions: [await claimDividend({ game, holder, tokenAccount })],
      computeUnits: COMPUTE_UNITS.claimDividend,
    };
    return { parts: [...opening, ...(await vaultCover(context, job.id, owedRaw)), claim], note: null };
  });
  const claimedRaw = events.find((event) => event.kind === 'dividend')?.amountRaw ?? 0n;
  return {
    ...done,
    claimedRaw: claimedRaw.toString(),
    newDivPerKeyScaledClaimed: scaled(totalPerKey(log.end.divPerKeyRaw, store.game)),
  };
}

async function burn(context: GameContext, job: Job<Wallet>): Promise<ActionResults['burn']> {
  const { follower, log, store } = context;
  const {
    done,
    note: keysBefore,
    events,
  } = await act(context, job, async (holder) => {
    const player = await readPlayer(context, holder.address);
    if (store.isOver || follower.isExpired) throw new Refusal('round_settled');
    if (!player?.keys) throw new Refusal('no_keys');
    return {
      parts: [
        { instructions: [await burnKey({ game: store.game, holder })], computeUnits: COMPUTE_UNITS.burnKey },
      ],
      note: player.keys,
    };
  }).catch((error: unknown) => {
    throw error instanceof Refusal && error.failure.reason === 'expired'
      ? new Refusal('round_settled')
      : error;
  });
  const totalRaw = totalPerKey(
    log.end.divPerKeyRaw,
    events.find((event) => event.kind === 'burn') ?? store.game,
  );
  return { ...done, keysBefore, keysAfter: keysBefore - 1, newDivPerKeyScaled: scaled(totalRaw) };
}

async function cancel(context: GameContext, job: Job<Wallet>): Promise<ActionResults['cancel']> {
  const { follower, store } = context;
  const { done } = await act(context, job, async (caller) => {
    await follower.refresh();
    const { game, ending } = store.record;
    if (game.totalBids > 0) throw new Refusal('has_bids');
    if (ending) throw new Refusal('game_not_found', 'This game is already cancelled.');
    const hasStray = (await strayTokensRaw(context)) > 0n;
    const account = hasStray ? await accountOf(context, game.devWallet, caller) : undefined;
    const instructions = [await cancelGame({ game, caller, tokenAccount: account?.tokenAccount })];
    return {
      parts: [...(account?.opening ?? []), { instructions, computeUnits: COMPUTE_UNITS.cancelGame }],
      note: null,
    };
  });
  return done;
}

function isPaidOut({ store: { game } }: GameContext): boolean {
  return game.settled && game.shares.every(({ paid }) => paid);
}

/** Refuses a claim of winnings that has nothing to wait for. */
export async function checkClaim(context: GameContext): Promise<void> {
  const { follower, store } = context;
  await follower.refresh();
  const { game, ending } = store.record;
  if (ending === 'cancelled') throw new Refusal('game_not_found', 'This game was cancelled before any bid.');
  if (ending || isPaidOut(context))
    throw new Refusal('already_claimed', undefined, { payouts: payoutsView(store.record) });
  if (!game.settled && !follower.isExpired)
    throw new Refusal('not_expired', undefined, { deadline: game.deadline });
}

/** The closeout does the paying. A claim only waits for it. */
async function claim(context: GameContext): Promise<ClaimResult | typeof AGAIN> {
  const { follower, store } = context;
  // A read of the account can show a share as paid before its transaction is known.
  const isDone = () => isPaidOut(context) && payoutsView(store.record).winner.tx !== null;
  await store.changed.until(isDone, PAYOUT_WAIT_MS);
  if (!store.isOver && !follower.isExpired)
    throw new Refusal('not_expired', undefined, { deadline: store.game.deadline });
  if (!store.isOver) return AGAIN;
  const payouts = payoutsView(store.record);
  if (!payouts.winner.paid) throw new Refusal('unpaid_shares', undefined, { payouts });
  return { tx: payouts.winner.tx, gameId: store.game.gameId, payouts };
}

export function playerHandlers(context: GameContext): Record<keyof ActionResults | 'claim', Handler<Wallet>> {
  return {
    dividend: { run: (job) => dividend(context, job) },
    burn: { run: (job) => burn(context, job) },
    cancel: { run: (job) => cancel(context, job) },
    claim: { run: () => claim(context) },
  };
}
