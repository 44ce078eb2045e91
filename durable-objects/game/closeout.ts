/** Settles an expired game, pays every share and dividend, and closes its accounts. Harmless at any time. */
import type { Address } from '@solana/kit';
import type { Rejection } from '../../program/chain/rejection.ts';
import { createTokenAccount, readHolding, TOKEN_ACCOUNT_BYTES } from '../../program/chain/tokens.ts';
import { draftOf, longestFit, type Part } from '../../program/chain/transactions.ts';
import { decodePlayer, playerFilters } from '../../program/client/accounts.ts';
import { playerAddress, tokenAccountAddress } from '../../program/client/addresses.ts';
import {
  COMPUTE_UNITS,
  claimDividend,
  closeGame,
  closePlayer,
  payShare,
  settleGame,
} from '../../program/client/instructions.ts';
import { owedTo, sharesOf } from '../../program/client/rules.ts';
import type { Player } from '../../program/client/state.ts';
import { fromBase64 } from '../../schema/encoding.ts';
import { Refusal } from '../../schema/errors.ts';
import { logError } from '../../schema/log.ts';
import type { Handler } from '../core/jobs/job-object.ts';
import { sponsor } from '../money/sponsoring.ts';
import type { GameContext } from './context.ts';

export const CLOSEOUT = 'closeout';

/** More would pass the 10 KB at which a transaction's log is cut. */
const STEPS_PER_TRANSACTION = 8;
const FRESH_MS = 200;

/** `payee` is the wallet that the step pays, if any. Later steps depend on one that is `essential`. */
type Step = Part & { payee?: Address; essential?: boolean };

/** Adds the creation of each missing token account, and drops the steps whose payee cannot be paid now. */
async function payable({ broker, store }: GameContext, phase: string, steps: Step[]): Promise<Step[]> {
  const { token, gameId } = store.game;
  if (!token) return steps;
  const payees = [...new Set(steps.flatMap(({ payee }) => payee ?? []))];
  const accounts = await broker.chain.accounts(
    await Promise.all(payees.map((payee) => tokenAccountAddress(payee, token))),
  );
  const holdings = new Map(payees.map((payee, index) => [payee, readHolding(accounts[index])]));
  const { feePayer } = await broker.keys();
  const ready: Step[] = [];
  for (const step of steps) {
    const holding = step.payee && holdings.get(step.payee);
    if (!step.payee || holding) {
      if (!holding?.frozen) ready.push(step);
      continue;
    }
    try {
      // This rent goes to the payee for good, so it is bounded like any other gift.
      await sponsor(broker, {
        id: `${phase}:${gameId}:${step.payee}`,
        lamports: await broker.chain.rent(TOKEN_ACCOUNT_BYTES),
      });
      const { instructions, computeUnits } = draftOf(feePayer, [
        await createTokenAccount(token, step.payee, feePayer),
        step,
      ]);
      ready.push({ ...step, instructions, computeUnits });
    } catch (error) {
      logError('payee_account_not_created', error, { gameId });
    }
  }
  return ready;
}

/** A refusal that names no step is put down to one that was sent alone. */
function culpritOf(steps: Step[], { account, failure, instruction = -1 }: Rejection): Step | undefined {
  if (steps.length === 1 && failure.reason === 'transaction_failed') return steps[0];
  return (
    steps.flatMap((step) => step.instructions.map(() => step))[instruction] ??
    steps.find(({ payee }) => payee && payee === account)
  );
}

/** Sends the steps in as few transactions as it can. One that the chain refuses is left out, and holds up no other. */
async function sendSteps(context: GameContext, phase: string, steps: Step[]): Promise<{ blocked: number }> {
  const { broker, follower, sender, store } = context;
  const { feePayer } = await broker.keys();
  let waiting = await payable(context, phase, steps);
  let blocked = steps.length - waiting.length;
  let perTransaction = STEPS_PER_TRANSACTION;
  while (waiting.length > 0) {
    const { items, draft } = longestFit(
      waiting.slice(0, perTransaction),
      broker.settings.TX_VERSION,
      (list) => draftOf(feePayer, list),
    );
    const sent = await sender.attempt(CLOSEOUT, async () => ({ ...draft, note: null }), {
      contended: [store.game.address],
      urgent: phase === 'share',
      harmlessTwice: true,
    });
    if (sent?.landed) {
      sender.forget(CLOSEOUT);
      await follower.absorb(sent.transaction);
      waiting = waiting.slice(items.length);
    } else if (sent) {
      const culprit = culpritOf(items, sent);
      if (culprit && !culprit.essential) {
        waiting = waiting.filter((step) => step !== culprit);
        blocked++;
      } else if (!culprit && sent.failure.reason === 'transaction_failed') {
        perTransaction = 1;
      } else {
        throw Refusal.of(sent.failure);
      }
    }
  }
  return { blocked };
}

/** Settling and the shares go together, so that the winner is paid one confirmation after the deadline. */
async function shareSteps({ store: { game } }: GameContext): Promise<Step[]> {
  const steps: Step[] = game.settled
    ? []
    : [
        {
          instructions: [await settleGame({ game })],
          computeUnits: COMPUTE_UNITS.settleGame,
          essential: true,
        },
      ];
  for (const share of sharesOf(game).filter(({ paid }) => !paid)) {
    steps.push({
      instructions: [await payShare({ game, share })],
      computeUnits: COMPUTE_UNITS.payShare,
      payee: share.owner,
    });
  }
  return steps;
}

/** From the log if it names them all, since some RPC providers ration a search of the program's accounts. */
async function openPlayers({ broker: { chain }, log, store: { game } }: GameContext): Promise<Player[]> {
  if (game.openPlayers === 0) return [];
  const addresses = await Promise.all(
    log.holders().map(({ wallet }) => playerAddress(game.programId, game.address, wallet)),
  );
  const known = (await chain.accounts(addresses)).flatMap((account) =>
    account?.owner === game.programId ? [decodePlayer(account.data)] : [],
  );
  if (known.length >= game.openPlayers) return known;
  const found = await chain.rpc
    .getProgramAccounts(game.programId, {
      ...chain.fresh,
      encoding: 'base64',
      filters: playerFilters(game.address),
    })
    .send();
  return found.map(({ account }) => decodePlayer(fromBase64(account.data[0])));
}

async function playerSteps(context: GameContext): Promise<Step[]> {
  const { game } = context.store;
  const steps: Step[] = [];
  for (const player of await openPlayers(context)) {
    const close = await closePlayer({ ...player, game });
    steps.push(
      owedTo(game, player) === 0n
        ? { instructions: [close], computeUnits: COMPUTE_UNITS.closePlayer }
        : {
            instructions: [await claimDividend({ game, holder: player.wallet }), close],
            computeUnits: COMPUTE_UNITS.claimDividend + COMPUTE_UNITS.closePlayer,
            payee: player.wallet,
          },
    );
  }
  return steps;
}

/** Whether closing will send stray tokens to the dev wallet, which then needs a token account. */
export async function hasStrayTokens({ broker, store: { game } }: GameContext): Promise<boolean> {
  return !!game.token && (readHolding(await broker.chain.account(game.vault))?.amountRaw ?? 0n) > 0n;
}

export function closeoutHandler(context: GameContext): Handler {
  const { follower, sender, store } = context;
  return {
    async run({ attempts }) {
      // What an earlier run sent may yet land. That harms nothing, and waiting for it to expire would.
      const isResumed = attempts > 0 || sender.has(CLOSEOUT);
      sender.forget(CLOSEOUT);
      if (isResumed || Date.now() - follower.syncedAt > FRESH_MS) await follower.refresh();
      if (store.record.ending || !(store.game.settled || follower.isExpired)) return;

      const shares = await sendSteps(context, 'share', await shareSteps(context));
      await follower.refresh();
      if (store.record.ending) return;
      const dividends = await sendSteps(context, 'dividend', await playerSteps(context));
      if (shares.blocked + dividends.blocked > 0) throw new Refusal('unpaid_shares');

      const { game } = store;
      const payee = (await hasStrayTokens(context)) ? game.devWallet : undefined;
      const closing = await sendSteps(context, 'stray', [
        {
          instructions: [await closeGame({ game })],
          computeUnits: COMPUTE_UNITS.closeGame,
          payee,
          essential: true,
        },
      ]);
      if (closing.blocked > 0) throw new Refusal('unpaid_shares');
    },
  };
}
