import { type Context, Hono } from 'hono';
import { type Broker, brokerOf } from '../../durable-objects/core/broker.ts';
import { openGameSocket, requireGame } from '../../durable-objects/game/client.ts';
import { openLobbySocket } from '../../durable-objects/lobby/client.ts';
import { Refusal } from '../../schema/errors.ts';
import { gameId } from '../../schema/fields.ts';
import { limitRate } from '../dispatch/rate-limit.ts';
import { type App, ipOf } from './context.ts';

function admit(c: Context<App>): Broker {
  const broker = brokerOf(c.env);
  limitRate(broker, 'address', ipOf(c));
  if (c.req.header('upgrade')?.toLowerCase() !== 'websocket')
    throw new Refusal('invalid_input', 'This route is a WebSocket. Connect to it with one.');
  return broker;
}

export const socketRoutes = new Hono<App>()
  .get('/v1/ws', (c) => openLobbySocket(admit(c), c.req.raw))
  .get('/v1/games/:gameId/ws', async (c) => {
    const broker = admit(c);
    const { data: id } = gameId.safeParse(c.req.param('gameId'));
    if (id === undefined) throw new Refusal('game_not_found');
    await requireGame(broker, id);
    return openGameSocket(broker, id, c.req.raw);
  });
