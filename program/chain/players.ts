import { fromBase64 } from '../../schema/encoding.ts';
import { decodePlayer, playerFilters } from '../client/accounts.ts';
import type { Game, Player } from '../client/state.ts';
import type { Chain } from './chain.ts';

/** Every open player account of the game. Some RPC providers ration this search. */
export async function searchPlayers(chain: Chain, game: Game): Promise<Player[]> {
  const filters = playerFilters(game.address);
  const found = await chain.rpc
    .getProgramAccounts(game.programId, { ...chain.fresh, encoding: 'base64', filters })
    .send();
  return found.map(({ account }) => decodePlayer(fromBase64(account.data[0])));
}
