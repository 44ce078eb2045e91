import { useEffect, useState } from 'preact/hooks';
import type { GameView } from '../../../schema/shapes.ts';
import { backoffMs } from './backoff.ts';
import { link } from './link.ts';

type Message = { type: 'snapshot' | 'new-game' | 'game-update'; data: GameView | GameView[] };

/** `version` changes with every message, for whatever must be read again when a game moves. */
export type LiveGames = { games: GameView[] | undefined; version: number };

const PING_MS = 10_000;

/** Keeps a socket open until the returned function is called. Each connection starts with a snapshot. */
function follow(path: string, onMessage: (message: Message) => void): () => void {
  let socket: WebSocket;
  let retry: ReturnType<typeof setTimeout> | undefined;
  let failures = 0;
  let heard = true;

  function drop(): void {
    const old = socket;
    old.onmessage = old.onclose = null;
    // Closing a socket that is still connecting is reported as an error.
    if (old.readyState === WebSocket.CONNECTING) old.onopen = () => old.close();
    else old.close();
    clearTimeout(retry);
  }

  function reconnect(): void {
    drop();
    link.set('reconnecting');
    heard = true;
    retry = setTimeout(connect, backoffMs(failures++));
  }

  function connect(): void {
    heard = true;
    socket = new WebSocket(`${location.origin.replace(/^http/, 'ws')}${path}`);
    socket.onclose = reconnect;
    socket.onmessage = ({ data }: MessageEvent<string>) => {
      heard = true;
      failures = 0;
      link.set('live');
      if (data !== 'pong') onMessage(JSON.parse(data));
    };
  }

  // A dead network closes nothing, so silence after a ping counts as a close.
  const heartbeat = setInterval(() => {
    if (!heard) return reconnect();
    heard = false;
    if (socket.readyState === WebSocket.OPEN) socket.send('ping');
  }, PING_MS);

  link.set('connecting');
  connect();
  return () => {
    clearInterval(heartbeat);
    drop();
    link.set('none');
  };
}

/** The games on the lobby's socket, or the one on a game's. */
export function useLiveGames(path: string): LiveGames {
  const [state, setState] = useState<LiveGames>({ games: undefined, version: 0 });
  useEffect(
    () =>
      follow(path, ({ type, data }) =>
        setState(({ games = [], version }) => {
          const fresh = [data].flat();
          const kept = type === 'snapshot' ? [] : games.filter((game) => game.gameId !== fresh[0]?.gameId);
          return { games: [...kept, ...fresh], version: version + 1 };
        }),
      ),
    [path],
  );
  return state;
}
