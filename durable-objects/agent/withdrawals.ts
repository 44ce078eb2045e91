import { type Address, isOffCurveAddress, type TransactionSigner } from '@solana/kit';
import { SYSTEM_PROGRAM_ADDRESS } from '@solana-program/system';
import type { ChainAccount } from '../../program/chain/chain.ts';
import {
  destinationIn,
  isPayable,
  openAccount,
  rentOf,
  transferTo,
  type Unpayable,
} from '../../program/chain/payees.ts';
import {
  closeTokenAccount,
  holdingOf,
  isTokenProgram,
  readHolding,
  readMint,
  SOL,
  transferSol,
} from '../../program/chain/tokens.ts';
import { draftOf, networkFeeLamports } from '../../program/chain/transactions.ts';
import { tokenAccountAddress } from '../../program/client/addresses.ts';
import { Refusal } from '../../schema/errors.ts';
import type { Broker } from '../core/broker.ts';
import type { Handler, JobContext } from '../core/jobs/job-object.ts';
import type { Job } from '../core/jobs/job-store.ts';
import type { Plan } from '../core/sending/sender.ts';
import { type Gift, giveAccount, returnAccountLoanLater, returnGiftLater } from '../money/account-rent.ts';
import { signerOf } from '../money/custody/wallets.ts';
import { bookEntries } from '../money/payments/books.ts';
import { type Counted, returnSponsorshipLater, sponsor } from '../money/sponsoring.ts';
import type { Withdrawal, WithdrawalResult } from './client.ts';

/** `repaysRent` says that it closes an account on loan. */
type Moved = { sentRaw: bigint; leftRaw: bigint; sponsoredFeeLamports?: bigint; repaysRent?: boolean };
/** What the plans of one run have asked of the budgets. */
type Asked = { gift?: Gift };
type Planning = {
  broker: Broker;
  job: Job<Withdrawal>;
  owner: TransactionSigner;
  microLamports: bigint;
  asked: Asked;
};

function refusalOf({ is, owner }: Unpayable): Refusal {
  if (is === 'frozen') return new Refusal('account_frozen');
  const problem = is === 'given-away' ? 'now has another owner' : 'cannot be read';
  return new Refusal('invalid_destination', `The token account of ${owner} ${problem}. Nothing was sent.`);
}

function feeOf({ id, input }: Job<Withdrawal>): Counted {
  return { budget: 'fees', id, payer: input.wallet.address };
}

function whyNotAWallet(to: Address, account: ChainAccount | null | undefined): string | undefined {
  // An address off the curve has no key. One that already holds SOL is a program's wallet, such as a multisig's.
  if (!account)
    return isOffCurveAddress(to)
      ? 'has no key and no account, so it may be mistyped or a token account'
      : undefined;
  if (account.executable) return 'is a program';
  if (isTokenProgram(account.owner))
    return readHolding(account) ? "is a token account: give its owner's address" : 'is a mint';
  return account.owner === SYSTEM_PROGRAM_ADDRESS && account.data.length === 0
    ? undefined
    : "holds a program's data";
}

function requireBalance(haveRaw: bigint, needRaw: bigint): void {
  if (needRaw > haveRaw || needRaw <= 0n) {
    const message =
      haveRaw > 0n
        ? 'The wallet holds less than that. Withdraw less, or all.'
        : 'The wallet has none of this to withdraw.';
    throw new Refusal('insufficient_balance', message, { haveRaw: String(haveRaw > 0n ? haveRaw : 0n) });
  }
}

async function planSol(
  { broker, job, owner, microLamports }: Planning,
  lamports: bigint,
  destination: ChainAccount | null | undefined,
): Promise<Plan<Moved>> {
  const { to, amountRaw } = job.input;
  const spendable = lamports - networkFeeLamports(1, transferSol(owner, to, 0n).computeUnits, microLamports);
  const sentRaw = amountRaw ?? spendable;
  requireBalance(spendable, sentRaw);
  const rent = await broker.chain.rent(0);
  const leftRaw = spendable - sentRaw;
  if (leftRaw > 0n && leftRaw < rent) {
    throw new Refusal(
      'insufficient_balance',
      `A wallet must keep 0 or at least ${rent} lamports. Withdraw all, or less.`,
    );
  }
  if ((destination?.lamports ?? 0n) + sentRaw < rent) {
    throw new Refusal(
      'invalid_destination',
      `The destination is empty, so it must be sent at least ${rent} lamports.`,
    );
  }
  return { ...draftOf(owner, [transferSol(owner, to, sentRaw)]), note: { sentRaw, leftRaw } };
}

async function planTokens(
  { broker, job, owner, microLamports, asked }: Planning,
  lamports: bigint,
  mint: Address,
): Promise<Plan<Moved>> {
  const { chain } = broker;
  const { to, amountRaw } = job.input;
  const token = readMint(mint, await chain.account(mint))?.token;
  if (!token) throw new Refusal('invalid_input', 'asset is not the address of a mint on this network.');
  const address = await tokenAccountAddress(to, token);
  const [own, theirs] = await chain.accounts([await tokenAccountAddress(owner.address, token), address]);
  const source = holdingOf(owner.address, own);
  const haveRaw = source?.amountRaw ?? 0n;
  const sentRaw = amountRaw ?? haveRaw;
  requireBalance(haveRaw, sentRaw);
  const destination = destinationIn({ token, owner: to, address }, theirs);
  if (!isPayable(destination)) throw refusalOf(destination);

  const { feePayer } = await broker.keys();
  const parts = [await transferTo(destination, owner, sentRaw)];
  const repaysRent = source?.closer === feePayer.address && sentRaw === haveRaw;
  if (repaysRent) parts.push(await closeTokenAccount(token, source, feePayer));
  else if (source?.closer === owner.address && amountRaw === undefined)
    parts.push(await closeTokenAccount(token, source, owner));

  const note = { sentRaw, leftRaw: haveRaw - sentRaw, repaysRent };
  const missing = destination.is === 'missing' ? destination : undefined;
  const draft = draftOf(owner, missing ? [await openAccount(chain, missing, owner), ...parts] : parts);
  const feeLamports = networkFeeLamports(2, draft.computeUnits, microLamports);
  const rentLamports = missing ? await rentOf(chain, missing) : 0n;
  if (lamports >= feeLamports + rentLamports + (await chain.rent(0))) return { ...draft, note };

  // Tokens are never stranded for want of SOL.
  if (missing) {
    asked.gift = { id: job.id, missing, payer: owner.address };
    parts.unshift(await giveAccount(broker, asked.gift));
  }
  await sponsor(broker, { ...feeOf(job), lamports: feeLamports });
  return { ...draftOf(feePayer, parts), note: { ...note, sponsoredFeeLamports: feeLamports } };
}

async function plan(planning: Planning): Promise<Plan<Moved>> {
  const { broker, job, owner } = planning;
  const { to, mint } = job.input;
  const [own, destination] = await broker.chain.accounts([owner.address, to]);
  const isRelay = to === (await broker.keys()).relay.address;
  const problem =
    to === owner.address
      ? 'is this wallet itself'
      : isRelay
        ? "is the broker's relay wallet"
        : whyNotAWallet(to, destination);
  if (problem) throw new Refusal('invalid_destination', `${to} ${problem}. Nothing was sent.`);
  const lamports = own?.lamports ?? 0n;
  return mint === SOL ? planSol(planning, lamports, destination) : planTokens(planning, lamports, mint);
}

export function withdrawalHandler(context: JobContext): Handler<Withdrawal> {
  const { broker, sender } = context;
  return {
    async run(job): Promise<WithdrawalResult> {
      const { wallet, to, asset, mint } = job.input;
      const owner = signerOf(broker.settings, wallet);
      const asked: Asked = {};
      const { signature: tx, note } = await sender
        .land(job.id, (microLamports) => plan({ broker, job, owner, microLamports, asked }))
        .catch((error: unknown) => {
          // The fee stays counted, since the transaction may have failed in a block.
          if (asked.gift && !sender.has(job.id)) returnGiftLater(context, asked.gift);
          throw error;
        });
      if (note.sponsoredFeeLamports) returnSponsorshipLater(context, feeOf(job), note.sponsoredFeeLamports);
      if (note.repaysRent && mint !== SOL) returnAccountLoanLater(context, mint, wallet.address);
      const amountRaw = note.sentRaw.toString();
      bookEntries(context, [
        { key: tx, wallet: wallet.address, kind: 'withdrawal', mint, amountRaw, tx, ts: Date.now() },
      ]);
      return { tx, to, asset, amountRaw_sent: amountRaw, balance_after: note.leftRaw.toString() };
    },
  };
}
