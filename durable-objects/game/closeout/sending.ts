/** Sends the closeout's steps in as few transactions as it can. One that cannot be sent holds up no other. */
import { readDestinations } from '../../../program/chain/payees.ts';
import type { Rejection } from '../../../program/chain/rejection.ts';
import { draftOf, longestFit } from '../../../program/chain/transactions.ts';
import { Refusal } from '../../../schema/errors.ts';
import { logError } from '../../../schema/log.ts';
import { returnGiftLater } from '../../money/account-rent.ts';
import { SigningRefusal } from '../../money/custody/wallets.ts';
import type { GameContext } from '../context.ts';
import { roomForCover, vaultCover } from '../vault-cover.ts';
import { buildWithAccounts } from './payee-accounts.ts';
import { type BuiltStep, buildStep, type Step } from './step.ts';

export const CLOSEOUT = 'closeout';

/** More would pass the 10 KB at which a transaction's log is cut. */
const STEPS_PER_TRANSACTION = 8;

/** `isResumed` says that a transaction of an earlier run may still land. */
type Options = { urgent?: boolean; isResumed: boolean };

function culpritOf(items: BuiltStep[], { account, instruction = -1 }: Rejection): BuiltStep | undefined {
  return (
    items.flatMap((item) => item.instructions.map(() => item))[instruction] ??
    items.find(({ step }) => account && (step.payout?.payee === account || step.rentPayer === account))
  );
}

/** Sends one transaction, and says why not if it had no effect. */
async function send(
  context: GameContext,
  items: BuiltStep[],
  urgent?: boolean,
): Promise<Rejection | undefined> {
  const { broker, follower, sender, store } = context;
  const { feePayer } = await broker.keys();
  const payoutRaw = items.reduce((sum, { step }) => sum + (step.payout?.amountRaw ?? 0n), 0n);
  // Rent is checked when the transaction ends, so the cover can come last, where it moves no step's index.
  const cover = await vaultCover(context, items[0]?.step.name ?? CLOSEOUT, payoutRaw);
  const draft = draftOf(feePayer, [...items, ...cover]);
  try {
    const sent = await sender.attempt(CLOSEOUT, async () => ({ ...draft, note: null }), {
      contended: [store.game.address],
      urgent,
      harmlessTwice: true,
    });
    // Another version may have landed, and be why this one failed. The next run reads the game again.
    if (sent && !sent.landed && sent.hadOtherVersions) throw Refusal.of(sent.failure);
    if (!sent?.landed) return sent;
    sender.forget(CLOSEOUT);
    await follower.absorb(sent.transaction);
    return undefined;
  } catch (error) {
    if (!(error instanceof SigningRefusal)) throw error;
    logError('payee_account_not_created', error, { gameId: store.game.gameId });
    sender.forget(CLOSEOUT);
    return { failure: error.failure, account: error.wallet };
  }
}

/** Returns the steps that landed. */
async function sendBuilt(context: GameContext, built: BuiltStep[], options: Options): Promise<Step[]> {
  const { broker, store } = context;
  const { feePayer } = await broker.keys();
  const room = roomForCover(store.game, feePayer);
  const landed: Step[] = [];
  let waiting = built;
  let perTransaction = STEPS_PER_TRANSACTION;
  while (waiting.length > 0) {
    const { items } = longestFit(waiting.slice(0, perTransaction), broker.settings.TX_VERSION, (list) =>
      draftOf(feePayer, [...list, ...room]),
    );
    const rejection = await send(context, items, options.urgent);
    if (!rejection) {
      landed.push(...items.map(({ step }) => step));
      waiting = waiting.slice(items.length);
      continue;
    }
    // A refusal that names no step may be the doing of one, which sending each alone will show.
    const isUnnamed =
      rejection.failure.reason === 'transaction_failed' || rejection.account === store.game.vault;
    const culprit = culpritOf(items, rejection) ?? (isUnnamed && items.length === 1 ? items[0] : undefined);
    if (culprit && !culprit.step.essential) {
      waiting = waiting.filter((item) => item !== culprit);
      const isChains = rejection.instruction !== undefined;
      if (culprit.gift && isChains && !options.isResumed) returnGiftLater(context, culprit.gift);
    } else if (!culprit && isUnnamed) {
      perTransaction = 1;
    } else {
      throw Refusal.of(rejection.failure);
    }
  }
  return landed;
}

/** Payees whose accounts are in order go first, and wait for nothing. Returns the steps that did not land. */
export async function sendSteps(context: GameContext, steps: Step[], options: Options): Promise<Step[]> {
  const { token } = context.store.game;
  const payees = [...new Set(steps.flatMap(({ payout }) => payout?.payee ?? []))];
  const destinations = token ? await readDestinations(context.broker.chain, token, payees) : [];
  const unready = destinations
    .filter(({ is }) => is !== 'ready')
    .map((destination) => ({
      destination,
      steps: steps.filter(({ payout }) => payout?.payee === destination.owner),
    }));
  const later = new Set(unready.flatMap((payee) => payee.steps));
  const inOrder = await Promise.all(steps.filter((step) => !later.has(step)).map((step) => buildStep(step)));
  const landed = new Set([
    ...(await sendBuilt(context, inOrder, options)),
    ...(await sendBuilt(context, await buildWithAccounts(context, unready), options)),
  ]);
  return steps.filter((step) => !landed.has(step));
}
