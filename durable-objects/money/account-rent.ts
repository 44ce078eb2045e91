/** The rent of a payee's token account, when the broker puts it up. */
import type { Address, TransactionSigner } from '@solana/kit';
import { type Missing, openAccount, rentOf } from '../../program/chain/payees.ts';
import { setCloser } from '../../program/chain/tokens.ts';
import { joined, type Part } from '../../program/chain/transactions.ts';
import { Refusal } from '../../schema/errors.ts';
import { DAY_MS } from '../../schema/limits.ts';
import type { Broker } from '../core/broker.ts';
import type { Handler, JobContext } from '../core/jobs/job-object.ts';
import type { Remote } from '../core/remote.ts';
import { type QuotaApi, quotaObject } from '../quota/client.ts';
import { checkSponsor, returnSponsorshipLater, sponsor } from './sponsoring.ts';

const FOR_EVER_MS = 36_500 * DAY_MS;

/** `id` names a transfer that can land only once. The account must be opened in that transfer's transaction. */
export type Gift = { id: string; missing: Missing; payer?: string };

function giftsTo(broker: Broker, { token, owner }: Missing): Remote<QuotaApi> {
  return quotaObject(broker, `gift:${token.mint}:${owner}`);
}

/** Opens an account whose owner keeps the rent. A wallet is given one for each mint, ever. */
export async function giveAccount(broker: Broker, { id, missing, payer }: Gift): Promise<Part> {
  const { chain, settings } = broker;
  const rent = { budget: 'gifts', id: `gift:${id}`, payer, lamports: await rentOf(chain, missing) } as const;
  // Asking first means that a wallet gets no object of its own while there is nothing to give it.
  await checkSponsor(broker, [rent]);
  const record = giftsTo(broker, missing);
  // The operator gains nothing by closing its own account.
  const isOperators = missing.owner === settings.DEV_WALLET;
  if (!isOperators && (await record.take({ id, amount: 1, limit: 1, windowMs: FOR_EVER_MS }))) {
    throw new Refusal(
      'cannot_receive',
      `${missing.owner} has no token account for this mint, and was given one before. It must make its own.`,
    );
  }
  try {
    await sponsor(broker, rent);
  } catch (error) {
    await record.giveBack(id);
    throw error;
  }
  return openAccount(chain, missing, (await broker.keys()).feePayer);
}

/** For a gift whose transfer can no longer land. */
export function returnGiftLater(context: JobContext, gift: Gift): void {
  returnSponsorshipLater(context, { budget: 'gifts', id: `gift:${gift.id}`, payer: gift.payer });
  context.jobs.add<Gift>({ id: `unused-gift:${gift.id}`, kind: 'unusedGift', input: gift });
}

export function unusedGiftHandler({ broker }: JobContext): Handler<Gift> {
  return { run: ({ input }) => giftsTo(broker, input.missing).giveBack(input.id) };
}

function loanId(mint: Address, owner: Address): string {
  return `account:${mint}:${owner}`;
}

/**
 * Opens a managed wallet's account on loan. Only the fee payer can close it, so the account itself records the debt.
 * A wallet may never empty an account that it did not ask for, so that loan is counted with the gifts.
 */
export async function lendAccount(
  broker: Broker,
  missing: Missing,
  owner: TransactionSigner,
  { gameId, isAskedFor }: { gameId: number; isAskedFor: boolean },
): Promise<Part> {
  const { chain } = broker;
  const { feePayer } = await broker.keys();
  const loan = { id: loanId(missing.token.mint, owner.address), lamports: await rentOf(chain, missing) };
  await sponsor(
    broker,
    isAskedFor ? { ...loan, budget: 'loans', payer: owner.address, gameId } : { ...loan, budget: 'gifts' },
  );
  return joined([
    await openAccount(chain, missing, feePayer),
    await setCloser(missing.token, owner, feePayer.address),
  ]);
}

/** For an account on loan that has closed. */
export function returnAccountLoanLater(context: JobContext, mint: Address, owner: Address): void {
  for (const budget of ['loans', 'gifts'] as const)
    returnSponsorshipLater(context, { budget, id: loanId(mint, owner), payer: owner });
}
