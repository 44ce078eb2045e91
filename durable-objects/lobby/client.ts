import type { Broker } from '../core/broker.ts';
import { LOBBY } from '../core/jobs/runners.ts';
import { type Remote, remote } from '../core/remote.ts';
import type { LobbyObject } from './lobby-object.ts';

export function lobbyObject({ env }: Broker): Remote<LobbyObject> {
  return remote(env.LOBBY, LOBBY.name);
}
