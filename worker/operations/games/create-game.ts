import { z } from 'zod';
import type { Broker } from '../../../durable-objects/core/broker.ts';
import { LOBBY } from '../../../durable-objects/core/jobs/runners.ts';
import { refuseIfPaused } from '../../../durable-objects/core/pause.ts';
import type { Creation } from '../../../durable-objects/lobby/client.ts';
import { lobbyObject } from '../../../durable-objects/lobby/client.ts';
import { walletOf } from '../../../durable-objects/money/custody/wallets.ts';
import { readMint, SOL, SOL_DECIMALS } from '../../../program/chain/tokens.ts';
import { DEFAULT_SETTINGS, MIN_DOUBLING_LAMPORTS } from '../../../program/client/rules.ts';
import type { Token } from '../../../program/client/state.ts';
import { Refusal } from '../../../schema/errors.ts';
import * as field from '../../../schema/fields.ts';
import { runOnce } from '../../dispatch/once.ts';
import { defineOperation } from '../../dispatch/operation.ts';
import { assetField, mintOf } from '../agents/wallet.ts';

const DAY_SEC = 86_400;

function setting(name: keyof typeof DEFAULT_SETTINGS, min: number, max: number, meaning: string) {
  return field.integer(min, max).optional().describe(`${meaning} Default ${DEFAULT_SETTINGS[name]}.`);
}

export const gameRequest = z.object({
  mode: field.choice(['keys', 'doubling']).default('keys'),
  tokenMint: assetField.optional().describe('A mint or "sol". The default is the house token.'),
  tokenDecimals: field.integer(0, 255).optional().describe('If given, it must match the mint.'),
  initialBidRaw: field.positiveAmount
    .optional()
    .describe('Doubling only: your first bid. In SOL, at least 14000000.'),
  roundDurationSec: setting('roundDurationSec', 1, 30 * DAY_SEC, 'The clock that the first bid starts.'),
  minBidRaw: field.positiveAmount.optional().describe('The least first bid. Default 1.'),
  minIncrementBps: setting('minIncrementBps', 0, 10_000, 'How far a bid must beat the last.'),
  antiSnipeThresholdSec: setting(
    'antiSnipeThresholdSec',
    0,
    DAY_SEC,
    'A bid this close to the deadline extends it.',
  ),
  antiSnipeExtensionSec: setting('antiSnipeExtensionSec', 0, DAY_SEC, 'By this much.'),
  dividendBps: setting('dividendBps', 0, 5000, 'The part of each bid that goes to earlier keys.'),
  winnerBps: setting('winnerBps', 5000, 10_000, 'The four shares of the pot must add up to 10000.'),
  creatorBps: setting('creatorBps', 0, 5000, 'Your share.'),
  referrerBps: setting('referrerBps', 0, 5000, "The share of the winning bid's referrer."),
  devBps: setting('devBps', 0, 5000, "The dev wallet's share."),
});

function invalid(name: string, rule: string): Refusal {
  return new Refusal('invalid_input', `${name} ${rule}.`, { field: name });
}

async function tokenOf(
  { chain, settings }: Broker,
  asset: z.output<typeof assetField> | undefined,
): Promise<Token | null> {
  const mint = mintOf(settings, asset);
  if (mint === SOL) return null;
  if (mint === settings.TOKEN_MINT) return settings.houseToken;
  const found = readMint(mint, await chain.account(mint));
  if (!found) throw invalid('tokenMint', 'is not the address of a mint on this network');
  return found.token;
}

/** Checks what the fields cannot check alone, and fills in the defaults. */
export async function gameToCreate(
  broker: Broker,
  request: z.output<typeof gameRequest>,
): Promise<Omit<Creation, 'wallet'>> {
  const { mode, tokenMint, tokenDecimals, initialBidRaw, ...given } = request;
  const settings = { ...DEFAULT_SETTINGS, ...given };
  const token = await tokenOf(broker, tokenMint);
  const decimals = token?.decimals ?? SOL_DECIMALS;
  if (tokenDecimals !== undefined && tokenDecimals !== decimals)
    throw invalid('tokenDecimals', `must be ${decimals}, as the asset has`);
  if (mode === 'doubling') {
    const unused = Object.keys(given).find((name) => name !== 'roundDurationSec');
    if (unused) throw invalid(unused, 'has no meaning in a doubling game');
    if (initialBidRaw === undefined)
      throw invalid('initialBidRaw', 'is required: a doubling game starts with your bid');
    if (!token && initialBidRaw < MIN_DOUBLING_LAMPORTS)
      throw invalid('initialBidRaw', `must be at least ${MIN_DOUBLING_LAMPORTS} lamports`);
  } else if (initialBidRaw !== undefined) {
    throw invalid('initialBidRaw', 'is only for mode doubling. Create the game, then bid');
  }
  const totalBps = settings.winnerBps + settings.creatorBps + settings.referrerBps + settings.devBps;
  if (totalBps !== 10_000)
    throw invalid(
      'winnerBps',
      `and creatorBps, referrerBps and devBps must add up to 10000, not ${totalBps}`,
    );
  return { token, mode, settings, initialBidRaw };
}

export const createGameOperation = defineOperation({
  name: 'create_game',
  description:
    'Start a game. Every setting has a default. You pay its rent in SOL and get it back when the game closes. In mode keys the clock starts at the first bid; in mode doubling you place that bid now.',
  group: 'Games',
  route: 'POST /v1/games',
  auth: 'agent',
  effect: 'money',
  failures: ['unsupported_mint', 'insufficient_balance', 'spend_limit', 'paused'],
  input: gameRequest,
  output: z.object({
    gameId: z.number(),
    creator: z.string(),
    tx: z.string(),
    config: z.record(z.string(), z.union([z.string(), z.number()])),
  }),
  handler: (request, call) =>
    runOnce(call, LOBBY, async (id) => {
      const { agent, broker } = call;
      await refuseIfPaused(broker);
      return lobbyObject(broker).createGame(id, {
        ...(await gameToCreate(broker, request)),
        wallet: walletOf(agent),
      });
    }),
});
