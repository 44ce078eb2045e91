import type { Broker } from '../broker.ts';
import { LOBBY } from '../holders.ts';
import { type Remote, remote } from '../remote.ts';
import type { LobbyObject } from './lobby-object.ts';

export function lobbyObject({ env }: Broker): Remote<LobbyObject> {
  return remote(env.LOBBY, LOBBY.name);
}
