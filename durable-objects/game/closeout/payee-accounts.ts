/** Token accounts for the payees that have none. Only these payouts wait for D1, a budget or a wallet's signature. */
import type { Address } from '@solana/kit';
import {
  type Destination,
  isPayable,
  type Missing,
  openAccount,
  orSubstitute,
  rentOf,
} from '../../../program/chain/payees.ts';
import { balancesOf } from '../../../program/chain/tokens.ts';
import { Refusal } from '../../../schema/errors.ts';
import { logError } from '../../../schema/log.ts';
import { within } from '../../../schema/time.ts';
import { giveAccount, lendAccount } from '../../money/account-rent.ts';
import { type ManagedPayee, managedPayees } from '../../money/custody/find-agent.ts';
import { signerOf } from '../../money/custody/wallets.ts';
import type { GameContext } from '../context.ts';
import { type BuiltStep, buildStep, type Opening, type Step } from './step.ts';

/** After this long the closeout goes on to the next payee, and comes back later. */
const PATIENCE_MS = 6000;

/** A payee whose associated account is not in order, and the steps that pay it. */
export type Unready = { destination: Destination; steps: Step[] };

async function openManaged(
  { broker, store: { game } }: GameContext,
  missing: Missing,
  { wallet, hasBid }: ManagedPayee,
): Promise<Opening> {
  const { chain, settings } = broker;
  const owner = signerOf(settings, wallet);
  const { mint } = missing.token;
  // A stranger could otherwise tie up a wallet's SOL in accounts of worthless mints, by naming it in bids.
  const isAskedFor = hasBid || game.creator === owner.address;
  const isWorthRent = isAskedFor || mint === settings.TOKEN_MINT || settings.OWN_WALLET_FEES.has(mint);
  const [lamports = 0n] = await balancesOf(chain, owner.address, [null]);
  if (isWorthRent && lamports >= (await rentOf(chain, missing)) + (await chain.rent(0)))
    return { part: await openAccount(chain, missing, owner) };
  return { part: await lendAccount(broker, missing, owner, { gameId: game.gameId, isAskedFor }) };
}

/** Only the payee's first step opens the account, so one that is closed between two of them is not opened again. */
async function buildFor(
  context: GameContext,
  { destination: associated, steps }: Unready,
  managed: () => Promise<Map<Address, ManagedPayee>>,
): Promise<BuiltStep[]> {
  const { broker, store } = context;
  const destination = await orSubstitute(broker.chain, associated, (await broker.keys()).feePayer.address);
  if (!isPayable(destination)) return [];
  const open = async (missing: Missing, { name }: Step): Promise<Opening> => {
    const payee = missing.seed ? undefined : (await managed()).get(missing.owner);
    if (payee) return openManaged(context, missing, payee);
    const gift = { id: `${store.game.gameId}:${name}`, missing };
    return { part: await giveAccount(broker, gift), gift };
  };
  return Promise.all(
    steps.map(async (step, index) => {
      const opening = index === 0 && destination.is === 'missing' ? await open(destination, step) : undefined;
      return buildStep(step, destination.address, opening);
    }),
  );
}

/** Builds the steps of those who can be given an account now, in order, so that the winner is first to a budget. */
export async function buildWithAccounts(
  context: GameContext,
  payees: readonly Unready[],
): Promise<BuiltStep[]> {
  const { gameId } = context.store.game;
  const owners = payees.map(({ destination }) => destination.owner);
  let lookup: Promise<Map<Address, ManagedPayee>> | undefined;
  const managed = () => {
    lookup ??= managedPayees(context.broker, gameId, owners);
    return lookup;
  };
  const built: BuiltStep[] = [];
  for (const payee of payees) {
    const building = buildFor(context, payee, managed).catch((error: unknown) => {
      logError('payee_account_not_created', error, { gameId });
      return [];
    });
    const steps = await within(PATIENCE_MS, building);
    if (steps) built.push(...steps);
    else logError('payee_account_not_created', new Refusal('unavailable'), { gameId });
  }
  return built;
}
