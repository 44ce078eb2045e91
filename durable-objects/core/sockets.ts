/** One-way WebSocket feeds. The runtime holds the sockets and answers pings, so the object can hibernate. */
import type { GameView } from '../../schema/shapes.ts';

export type FeedMessage =
  { type: 'snapshot'; data: GameView | GameView[] } | { type: 'new-game' | 'game-update'; data: GameView };

const MAX_SOCKETS = 5000;

export function acceptSocket(ctx: DurableObjectState, first: readonly FeedMessage[]): Response {
  if (ctx.getWebSockets().length >= MAX_SOCKETS)
    return new Response(null, { status: 503, headers: { 'Retry-After': '10' } });
  const { 0: client, 1: server } = new WebSocketPair();
  ctx.setWebSocketAutoResponse(new WebSocketRequestResponsePair('ping', 'pong'));
  ctx.acceptWebSocket(server);
  for (const message of first) server.send(JSON.stringify(message));
  return new Response(null, { status: 101, webSocket: client });
}

export function broadcast(ctx: DurableObjectState, message: FeedMessage): void {
  const text = JSON.stringify(message);
  for (const socket of ctx.getWebSockets()) {
    if (socket.readyState === WebSocket.OPEN) socket.send(text);
  }
}
