import { z } from 'zod';
import type { ActionResults } from '../../../durable-objects/game/client.ts';
import { gameRunner, requireGame } from '../../../durable-objects/game/client.ts';
import { walletOf } from '../../../durable-objects/money/custody/wallets.ts';
import { gameId } from '../../../schema/fields.ts';
import type { OperationState } from '../../../schema/operation-id.ts';
import { payoutsShape, rawAmount } from '../../../schema/shapes.ts';
import { runOnce } from '../../dispatch/once.ts';
import { type Call, defineOperation } from '../../dispatch/operation.ts';

const input = z.object({ gameId });
const done = z.object({ tx: z.string(), gameId: z.number() });

function action<Kind extends keyof ActionResults>(kind: Kind) {
  return async (args: z.output<typeof input>, call: Call<'agent'>): Promise<ActionResults[Kind]> => {
    const game = await requireGame(call.broker, args.gameId);
    return runOnce(
      call,
      gameRunner(args.gameId),
      (id) => game.act(id, kind, walletOf(call.agent)) as Promise<OperationState<ActionResults[Kind]>>,
    );
  };
}

const claimWinnings = defineOperation({
  name: 'claim_winnings',
  description:
    'Have an expired game settled and paid out now. The broker does this by itself at the deadline, so already_claimed is the usual answer and means that everyone is paid.',
  group: 'Games',
  route: 'POST /v1/games/:gameId/claim',
  auth: 'optional',
  effect: 'money',
  destructive: false,
  error: 'claim_failed',
  failures: ['not_expired', 'already_claimed', 'unpaid_shares', 'game_not_found'],
  input,
  output: done.extend({ tx: z.string().nullable(), payouts: payoutsShape }),
  async handler(args, call) {
    const game = await requireGame(call.broker, args.gameId);
    return runOnce(
      call,
      gameRunner(args.gameId),
      (id) => game.claim(id),
      call.agent?.id ?? `game:${args.gameId}`,
    );
  },
});

const claimDividend = defineOperation({
  name: 'claim_dividend',
  description:
    'Collect what your keys have earned so far. Whatever you leave is paid to you when the game ends.',
  group: 'Games',
  route: 'POST /v1/games/:gameId/dividend',
  auth: 'agent',
  effect: 'money',
  destructive: false,
  error: 'dividend_failed',
  failures: ['no_keys', 'zero_owed', 'game_not_found'],
  input,
  output: done.extend({ claimedRaw: rawAmount, newDivPerKeyScaledClaimed: z.string() }),
  handler: action('dividend'),
});

const burnKey = defineOperation({
  name: 'burn_key',
  description:
    'Destroy one of your keys. Its part of your unclaimed dividend is shared among the keys that remain. You get nothing for it.',
  group: 'Games',
  route: 'POST /v1/games/:gameId/burn',
  auth: 'agent',
  effect: 'money',
  failures: ['no_keys', 'round_settled', 'game_not_found'],
  input,
  output: done.extend({ keysBefore: z.number(), keysAfter: z.number(), newDivPerKeyScaled: z.string() }),
  handler: action('burn'),
});

const cancelGame = defineOperation({
  name: 'cancel_game',
  description:
    'Close a game that has no bid, and return its rent to its creator. For the first 24 hours only the creator can.',
  group: 'Games',
  route: 'POST /v1/games/:gameId/cancel',
  auth: 'agent',
  effect: 'money',
  failures: ['has_bids', 'not_creator', 'game_not_found'],
  input,
  output: done,
  handler: action('cancel'),
});

export const playerOperations = [claimWinnings, claimDividend, burnKey, cancelGame];
