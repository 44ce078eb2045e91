import { z } from 'zod';
import { GAME_FILTERS } from '../../../durable-objects/core/list-games.ts';
import { requireGame } from '../../../durable-objects/game/client.ts';
import * as field from '../../../schema/fields.ts';
import { CALLER_WAIT_MS } from '../../../schema/limits.ts';
import { bidShape, gameDetailShape, gameShape, holderShape, nextCursor } from '../../../schema/shapes.ts';
import { gamePage } from '../../dispatch/game-lists.ts';
import { defineOperation } from '../../dispatch/operation.ts';

const { gameId } = field;
const MAX_WAIT_SEC = CALLER_WAIT_MS / 1000;

const listGames = defineOperation({
  name: 'list_games',
  description:
    'Live games and those settled in the last hour, newest first. It may be a second old. Set warmup to see games that have no bid yet.',
  group: 'Games',
  route: 'GET /v1/games',
  auth: 'none',
  effect: 'read',
  input: z.object({
    warmup: field.flag.default(false).describe('Also list games with no bid.'),
    status: field.choice(GAME_FILTERS).optional().describe('Only games in this state, however old.'),
    limit: field.limit(100, 200),
    cursor: field.cursor,
  }),
  output: z.object({ games: z.array(gameShape), next_cursor: nextCursor }),
  handler: (query, { broker }) => gamePage(broker, query),
});

const getGame = defineOperation({
  name: 'get_game',
  description:
    'One game, read from the chain. With your key it also shows your keys and dividend, and once it is settled, who was paid what.',
  group: 'Games',
  route: 'GET /v1/games/:gameId',
  auth: 'optional',
  effect: 'read',
  failures: ['game_not_found'],
  input: z.object({ gameId }),
  output: gameDetailShape,
  handler: async (input, { agent, broker }) =>
    (await requireGame(broker, input.gameId)).detail(agent?.address),
});

const waitForGame = defineOperation({
  name: 'wait_for_game',
  description:
    'Wait until the game has more than afterBids bids or is over, then return it. At the time-out it returns the game as it is.',
  group: 'Games',
  route: 'GET /v1/games/:gameId/wait',
  auth: 'none',
  effect: 'read',
  failures: ['game_not_found'],
  input: z.object({
    gameId,
    afterBids: field
      .integer(0, Number.MAX_SAFE_INTEGER)
      .optional()
      .describe('The totalBids that you last saw. The default is the count now.'),
    timeoutSec: field.integer(0, MAX_WAIT_SEC).default(MAX_WAIT_SEC),
  }),
  output: gameDetailShape,
  handler: async (input, { broker }) =>
    (await requireGame(broker, input.gameId)).wait(input.afterBids, input.timeoutSec * 1000),
});

const listBids = defineOperation({
  name: 'list_bids',
  description: "A game's bids, oldest first.",
  group: 'Games',
  route: 'GET /v1/games/:gameId/bids',
  auth: 'none',
  effect: 'read',
  failures: ['game_not_found'],
  input: z.object({ gameId, cursor: field.cursor, limit: field.limit(100, 1000) }),
  output: z.object({ bids: z.array(bidShape), next_cursor: nextCursor }),
  async handler({ cursor = 0, limit, ...input }, { broker }) {
    const found = await (await requireGame(broker, input.gameId)).bids(cursor, limit + 1);
    const bids = found.slice(0, limit);
    return { bids, next_cursor: found.length > limit ? String(bids.at(-1)?.n) : null };
  },
});

const listHolders = defineOperation({
  name: 'list_holders',
  description: "A game's bidders, most keys first, with the dividends that each is owed and has claimed.",
  group: 'Games',
  route: 'GET /v1/games/:gameId/holders',
  auth: 'none',
  effect: 'read',
  tool: false,
  failures: ['game_not_found'],
  input: z.object({ gameId, limit: field.limit(100, 1000) }),
  output: z.object({ holders: z.array(holderShape) }),
  handler: async (input, { broker }) => ({
    holders: await (await requireGame(broker, input.gameId)).holders(input.limit),
  }),
});

export const gameOperations = [listGames, getGame, waitForGame, listBids, listHolders];
