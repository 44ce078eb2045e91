import {
  type Address,
  getAddressEncoder,
  getProgramDerivedAddress,
  type ProgramDerivedAddress,
} from '@solana/kit';
import { findConfigPda, findGamePda, findPlayerPda, findVaultPda } from './generated/pdas/index.ts';
import type { Token } from './state.ts';

const ASSOCIATED_TOKEN_PROGRAM = 'ATokenGPvbdGVxr1b2hvZbsiqW5xWH25efTNsLJA8knL' as Address;
const UPGRADEABLE_LOADER = 'BPFLoaderUpgradeab1e11111111111111111111111' as Address;

// Deriving takes about a millisecond. The cache holds values, because a Worker must not await a
// promise that another request made.
const CACHE_SIZE = 10_000;
const cache = new Map<string, ProgramDerivedAddress>();

async function cachedPda(
  key: string,
  derive: () => Promise<ProgramDerivedAddress>,
): Promise<ProgramDerivedAddress> {
  const found = cache.get(key) ?? (await derive());
  // A Map keeps insertion order, so its first key is the least recently used.
  cache.delete(key);
  cache.set(key, found);
  const [oldest] = cache.keys();
  if (oldest && cache.size > CACHE_SIZE) cache.delete(oldest);
  return found;
}

async function cached(key: string, derive: () => Promise<ProgramDerivedAddress>): Promise<Address> {
  return (await cachedPda(key, derive))[0];
}

function fromAddresses(programAddress: Address, ...seeds: Address[]): Promise<Address> {
  return cached(`${programAddress} ${seeds}`, () =>
    getProgramDerivedAddress({
      programAddress,
      seeds: seeds.map((seed) => getAddressEncoder().encode(seed)),
    }),
  );
}

export const MEMO_PROGRAM = 'MemoSq4gqABAXKb96qnH8TysNcWxMyWCqXgDLGmfcHr' as Address;

export function configAddress(programId: Address): Promise<Address> {
  return cached(`${programId} config`, () => findConfigPda({ programAddress: programId }));
}

export function gameAddress(programId: Address, gameId: number): Promise<Address> {
  return cached(`${programId} game ${gameId}`, () => findGamePda({ gameId }, { programAddress: programId }));
}

export function vaultAddress(programId: Address, game: Address): Promise<Address> {
  return cached(`${programId} vault ${game}`, () => findVaultPda({ game }, { programAddress: programId }));
}

/** The address with its bump. */
export function playerPda(
  programId: Address,
  game: Address,
  wallet: Address,
): Promise<ProgramDerivedAddress> {
  return cachedPda(`${programId} player ${game} ${wallet}`, () =>
    findPlayerPda({ game, wallet }, { programAddress: programId }),
  );
}

export async function playerAddress(programId: Address, game: Address, wallet: Address): Promise<Address> {
  return (await playerPda(programId, game, wallet))[0];
}

/** The owner's associated token account. */
export function tokenAccountAddress(owner: Address, token: Token): Promise<Address> {
  return fromAddresses(ASSOCIATED_TOKEN_PROGRAM, owner, token.tokenProgram, token.mint);
}

/** Where the loader keeps the program's code and its upgrade authority. */
export function programDataAddress(programId: Address): Promise<Address> {
  return fromAddresses(UPGRADEABLE_LOADER, programId);
}
