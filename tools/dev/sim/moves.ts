/** What an agent does with its money besides bidding. */
import { generateKeyPairSigner } from '@solana/kit';
import { MIN_DOUBLING_LAMPORTS } from '../../../program/client/rules.ts';
import type { Token } from '../../../program/client/state.ts';
import type { Agent } from './cast.ts';
import { type Intent, type Result, SOL } from './journal.ts';
import { quirksOf, spoil } from './quirks.ts';
import type { World } from './world.ts';

/** Every share of such a pot can open an empty wallet, so that none has to wait. */
export const MIN_BID_RAW = 50_000_000n;

async function perform(
  { client, journal }: World,
  agent: Agent,
  intent: Intent,
  path: string,
  body: object = {},
): Promise<Result | undefined> {
  const call = journal.open(intent);
  const headers = { ...agent.headers, 'idempotency-key': call.id };
  const { outcome } = await client.insist(call, { path, body, headers });
  return outcome.status === 'done' ? outcome.result : undefined;
}

/** Null is SOL. */
function anyToken({ cast, random, system: { config } }: World): Token | null {
  const tokens = { house: config.houseToken, usdc: config.usdc, fee: cast.feeToken, sol: null };
  return tokens[random.weighted({ house: 3, usdc: 2, fee: 1, sol: 1 })];
}

export function createGame(
  world: World,
  agent: Agent,
  body: { initialBidRaw?: bigint; [setting: string]: unknown },
): Promise<Result | undefined> {
  const intent = { kind: 'create', wallet: agent.address, initialBidRaw: body.initialBidRaw } as const;
  return perform(world, agent, intent, '/v1/games', body);
}

export function createAnyGame(world: World, agent: Agent): Promise<unknown> {
  const { random } = world;
  const rules = random.chance(0.25)
    ? { mode: 'doubling', initialBidRaw: MIN_DOUBLING_LAMPORTS, roundDurationSec: random.int(2, 4) }
    : {
        minBidRaw: MIN_BID_RAW,
        roundDurationSec: random.int(6, 40),
        antiSnipeThresholdSec: random.int(0, 2),
        antiSnipeExtensionSec: 1,
        dividendBps: random.int(0, 5000),
      };
  return createGame(world, agent, { tokenMint: anyToken(world)?.mint ?? SOL, ...rules });
}

/** At times the destination has a token account already, in some awkward state. */
export async function withdraw(world: World, agent: Agent): Promise<void> {
  const { address: tag } = await generateKeyPairSigner();
  const token = anyToken(world);
  const quirk = token && world.random.chance(0.4) && world.random.pick(quirksOf(world.system, token));
  if (quirk) {
    await world.system.chain.mintTo(token.mint, tag, 0n);
    await spoil(world.system, tag, token, quirk);
  }
  const order = { asset: token?.mint ?? SOL, amountRaw: BigInt(world.random.int(1e6, 1e8)) } as const;
  const intent = { kind: 'withdraw', wallet: agent.address, tag, ...order } as const;
  await perform(world, agent, intent, '/v1/agents/me/withdraw', { to: tag, ...order });
}

export async function useKeys(world: World, agent: Agent, kind: 'dividend' | 'burn'): Promise<void> {
  const games = (await world.table.open()).filter(({ keys }) => keys > 0);
  const gameId = world.random.pick(games)?.gameId;
  if (gameId)
    await perform(world, agent, { kind, wallet: agent.address, gameId }, `/v1/games/${gameId}/${kind}`);
}

export function topUp(world: World, agent: Agent): Promise<unknown> {
  return perform(world, agent, { kind: 'topup', wallet: agent.address }, '/v1/agents/me/topup');
}

/** Pays one fee ahead, and returns its ticket. */
export async function buyTicket(world: World, agent: Agent): Promise<string | undefined> {
  const quote = await world.client.ask({ path: '/v1/x402/quote', body: {}, headers: agent.headers });
  const nonce = quote?.body.nonce;
  if (!nonce) return undefined;
  const intent = { kind: 'ticket', wallet: agent.address } as const;
  return (await perform(world, agent, intent, '/v1/x402/pay', { nonce }))?.x_payment_header;
}
