/** Whom a settled game still owes, read from the chain. */
import type { Address } from '@solana/kit';
import { decodePlayer, playerFilters } from '../../../program/client/accounts.ts';
import { owedTo } from '../../../program/client/rules.ts';
import type { Game } from '../../../program/client/state.ts';
import type { System } from '../../cli/launcher/system.ts';

export async function unpaidIn({ chain }: System, game: Game): Promise<Address[]> {
  const filters = playerFilters(game.address);
  const players = await chain.rpc
    .getProgramAccounts(game.programId, { commitment: 'processed', encoding: 'base64', filters })
    .send();
  const holders = players
    .map(({ account }) => decodePlayer(Buffer.from(account.data[0], 'base64')))
    .filter((player) => owedTo(game, player) > 0n)
    .map(({ wallet }) => wallet);
  return [...new Set([...game.shares.filter(({ paid }) => !paid).map(({ owner }) => owner), ...holders])];
}
