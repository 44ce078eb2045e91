import type { Address } from '@solana/kit';
import type { Game, GameSettings, Token } from '../../program/client/state.ts';
import type { OperationState } from '../../schema/operation-id.ts';
import type { Broker } from '../core/broker.ts';
import { LOBBY, type RunnerApi } from '../core/jobs/runners.ts';
import { type Remote, remote } from '../core/remote.ts';
import type { FeedMessage } from '../core/sockets.ts';
import type { Wallet } from '../money/custody/wallets.ts';

export type Creation = {
  wallet: Wallet;
  token: Token | null;
  mode: Game['mode'];
  settings: GameSettings;
  initialBidRaw?: bigint;
};

export type Created = {
  gameId: number;
  creator: string;
  tx: string;
  config: Record<string, string | number>;
};

export type TokenAccounts = { token: Token; owners: Address[] };

export interface LobbyApi extends RunnerApi {
  createGame(id: string, creation: Creation): Promise<OperationState<Created>>;
  createTokenAccounts(id: string, accounts: TokenAccounts): Promise<OperationState>;
  announce(message: FeedMessage): void;
}

export function lobbyObject({ env }: Broker): Remote<LobbyApi> {
  return remote(env.LOBBY, LOBBY.name);
}

export function openLobbySocket({ env }: Broker, upgrade: Request): Promise<Response> {
  return env.LOBBY.getByName(LOBBY.name).fetch(upgrade);
}
