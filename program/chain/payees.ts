/**
 * Where a payee's tokens go, and the instructions that take them there. A payee's account may be in any state, and
 * what is wrong with one is only ever said of that payee.
 */
import { type Address, createAddressWithSeed, getAddressDecoder, type TransactionSigner } from '@solana/kit';
import { getAllocateWithSeedInstruction, SYSTEM_PROGRAM_ADDRESS } from '@solana-program/system';
import { TOKEN_PROGRAM_ADDRESS } from '@solana-program/token';
import { getInitializeAccount3Instruction } from '@solana-program/token-2022';
import { fromBase64, utf8 } from '../../schema/encoding.ts';
import { logError } from '../../schema/log.ts';
import { tokenAccountAddress } from '../client/addresses.ts';
import type { Token } from '../client/state.ts';
import type { Chain, ChainAccount } from './chain.ts';
import {
  BASE_ACCOUNT_BYTES,
  createTokenAccount,
  readHolding,
  TOKEN_ACCOUNT_BYTES,
  transferSol,
  transferToAccount,
} from './tokens.ts';
import { joined, memo, type Part } from './transactions.ts';

/** `address` is a token account of `owner`, or the place for one. */
type Place = { token: Token; owner: Address; address: Address };
type Ready = Place & { is: 'ready'; needsMemo: boolean };
/** With a `seed`, it is the payee's spare account and not its associated one. */
export type Missing = Place & { is: 'missing'; seed?: string };
export type Unpayable = Place & { is: 'frozen' | 'given-away' | 'unreadable' };
export type Destination = Ready | Missing | Unpayable;

const UNITS = { memo: 8000, openSpare: 10_000 };
const SEED_LENGTH = 32;

export function isPayable(destination: Destination): destination is Ready | Missing {
  return destination.is === 'ready' || destination.is === 'missing';
}

export function destinationIn(place: Place, account: ChainAccount | null | undefined): Destination {
  // Anyone can send lamports to the address of an account that is not there.
  if (!account || (account.owner === SYSTEM_PROGRAM_ADDRESS && account.data.length === 0))
    return { ...place, is: 'missing' };
  const holding = account.owner === place.token.tokenProgram ? readHolding(account) : null;
  if (holding?.mint !== place.token.mint) return { ...place, is: 'unreadable' };
  if (holding.frozen) return { ...place, is: 'frozen' };
  if (holding.owner !== place.owner) return { ...place, is: 'given-away' };
  return { ...place, is: 'ready', needsMemo: holding.needsMemo };
}

/** The associated account of each owner, in one read. */
export async function readDestinations(
  chain: Chain,
  token: Token,
  owners: readonly Address[],
): Promise<Destination[]> {
  const places = await Promise.all(
    owners.map(async (owner) => ({ token, owner, address: await tokenAccountAddress(owner, token) })),
  );
  const accounts = await chain.accounts(places.map(({ address }) => address));
  return places.map((place, index) => destinationIn(place, accounts[index]));
}

export async function readDestination(chain: Chain, token: Token, owner: Address): Promise<Destination> {
  const address = await tokenAccountAddress(owner, token);
  return destinationIn({ token, owner, address }, await chain.account(address));
}

/** The one address at which `opener` makes a token account for an owner who has given its associated one away. */
export async function spareAccount(
  opener: Address,
  token: Token,
  owner: Address,
): Promise<{ address: Address; seed: string }> {
  const hash = await crypto.subtle.digest('SHA-256', utf8(`${token.mint}:${owner}`));
  const seed = getAddressDecoder().decode(new Uint8Array(hash)).slice(0, SEED_LENGTH);
  const address = await createAddressWithSeed({
    baseAddress: opener,
    programAddress: token.tokenProgram,
    seed,
  });
  return { address, seed };
}

/** The payee did not choose this account, so nobody else may have a hold on it. The program asks the same. */
function asSubstitute(place: Place, account: ChainAccount | null): Destination | undefined {
  const holding = readHolding(account);
  const isOwnersAlone = holding?.closer === place.owner && !holding.hasDelegate;
  const destination = destinationIn(place, account);
  return destination.is === 'ready' && isOwnersAlone ? destination : undefined;
}

async function searchAccounts(chain: Chain, { token, owner }: Place): Promise<Destination | undefined> {
  const { value } = await chain.rpc
    .getTokenAccountsByOwner(owner, { mint: token.mint }, { ...chain.fresh, encoding: 'base64' })
    .send();
  return value
    .map(({ pubkey: address, account }) =>
      asSubstitute({ token, owner, address }, { ...account, data: fromBase64(account.data[0]) }),
    )
    .find(Boolean);
}

/** In place of an account that was given away: the payee's spare one, any other of its own, or room for the spare. */
export async function orSubstitute(
  chain: Chain,
  destination: Destination,
  opener: Address,
): Promise<Destination> {
  if (destination.is !== 'given-away') return destination;
  const { token, owner } = destination;
  const { address, seed } = await spareAccount(opener, token, owner);
  const place = { token, owner, address };
  const account = await chain.account(address);
  const existing =
    asSubstitute(place, account) ??
    // Some RPC providers ration this search, and the spare account does not need it.
    (await searchAccounts(chain, place).catch(
      (error: unknown) => void logError('accounts_unsearched', error),
    ));
  if (existing) return existing;
  return destinationIn(place, account).is === 'missing' ? { ...place, is: 'missing', seed } : destination;
}

/** The most that opening the account costs. */
export function rentOf(chain: Chain, { seed }: Missing): Promise<bigint> {
  return chain.rent(seed ? BASE_ACCOUNT_BYTES : TOKEN_ACCOUNT_BYTES);
}

/** `opener` signs only for a spare account. */
export async function openAccount(
  chain: Chain,
  missing: Missing,
  payer: TransactionSigner,
  opener = payer,
): Promise<Part> {
  const { token, owner, address, seed } = missing;
  if (!seed) return createTokenAccount(token, owner, payer);
  const programAddress = token.tokenProgram;
  // Only the original token program needs a spare account, and its accounts have no extensions.
  const instructions = [
    getAllocateWithSeedInstruction({
      newAccount: address,
      baseAccount: opener,
      base: opener.address,
      seed,
      space: BASE_ACCOUNT_BYTES,
      programAddress,
    }),
    getInitializeAccount3Instruction({ account: address, mint: token.mint, owner }, { programAddress }),
  ];
  // Funding and allocating apart also works at an address that someone has sent lamports to.
  return joined([
    transferSol(payer, address, await rentOf(chain, missing)),
    { instructions, computeUnits: UNITS.openSpare },
  ]);
}

/** Only the original token program lets an associated account change hands. */
async function canChangeHands({ token, owner, address }: Ready): Promise<boolean> {
  return (
    token.tokenProgram === TOKEN_PROGRAM_ADDRESS && address === (await tokenAccountAddress(owner, token))
  );
}

/** A missing account has to be opened earlier in the transaction. */
export async function transferTo(
  destination: Ready | Missing,
  from: TransactionSigner,
  amountRaw: bigint,
): Promise<Part> {
  const sending = await transferToAccount(destination.token, from, destination.address, amountRaw);
  if (destination.is === 'missing') return sending;
  // Opening it again does nothing, but fails if it has had a new owner since it was read.
  if (await canChangeHands(destination))
    return joined([await createTokenAccount(destination.token, destination.owner, from), sending]);
  if (!destination.needsMemo) return sending;
  // The token program looks only at the instruction just before the transfer.
  return joined([{ instructions: [memo('lastbid')], computeUnits: UNITS.memo }, sending]);
}
