/** A bid by each way of paying. */
import { type Address, getAddressDecoder, getBase58Decoder, getTransactionDecoder } from '@solana/kit';
import { decodePaymentSignatureHeader } from '@x402/core/http';
import { wrapFetchWithPayment } from '@x402/fetch';
import type { Game } from '../../../program/client/state.ts';
import type { Agent, Payer } from './cast.ts';
import type { Request, Verdict } from './client.ts';
import { leastBidRaw } from './fee-mint.ts';
import type { Call, Way } from './journal.ts';
import { buyTicket } from './moves.ts';
import type { World } from './world.ts';

type Terms = { amountRaw: bigint; maxAmountRaw?: bigint };
type Bid = { call: Call<'bid'>; request: Request };
type Bidder = { address: Address; headers?: Record<string, string> };

/** With a ceiling a bid outlasts a race, so a repeat that wrongly ran again would land and show. */
function termsFor({ cast, random }: World, game: Game): Terms {
  const amountRaw = leastBidRaw(game, cast.feeToken) + BigInt(random.int(0, 1000));
  return { amountRaw, maxAmountRaw: random.chance(0.93) ? amountRaw * 8n : undefined };
}

function openBid(world: World, bidder: Bidder, way: Way, { gameId }: Game, terms: Terms): Bid {
  const tag = getAddressDecoder().decode(world.random.bytes());
  const call = world.journal.open({ kind: 'bid', way, wallet: bidder.address, gameId, tag, ...terms });
  if (way === 'mcp') {
    const body = { gameId, ...terms, referrer: tag, idempotency_key: call.id };
    return { call, request: { path: '/mcp', tool: 'place_bid', body, headers: bidder.headers } };
  }
  const request = {
    path: `/v1/games/${gameId}/bid`,
    body: { ...terms, referrer: tag, pay: way === 'managed' ? 'wallet' : undefined },
    headers: { ...bidder.headers, 'idempotency-key': call.id },
  };
  return { call, request };
}

/** A payment is an identity of its own, so half of the paid requests go without their idempotency key. */
function sendPaid({ client, random }: World, { call, request }: Bid, payment: Record<string, string>) {
  const { 'idempotency-key': _key, ...keyless } = request.headers ?? {};
  const headers = { ...(random.chance(0.5) ? keyless : request.headers), ...payment };
  return client.insist(call, { ...request, headers }, 0.4);
}

/** The payer signs second, after whoever pays the network fee. */
function markOf(header: string): string | undefined {
  const wire = Buffer.from(String(decodePaymentSignatureHeader(header).payload.transaction), 'base64');
  const [, signature] = Object.values(getTransactionDecoder().decode(wire).signatures);
  return signature ? getBase58Decoder().decode(signature) : undefined;
}

/** At times the same payment is offered for a bid in another game at the same moment. */
async function spend(
  world: World,
  bid: Bid,
  payment: Record<string, string>,
  rival: () => Promise<Bid | undefined>,
) {
  const other = world.random.chance(0.2) ? await rival() : undefined;
  const header = payment['payment-signature'];
  if (header && !other) bid.call.paymentMark = markOf(header);
  await Promise.all([sendPaid(world, bid, payment), other && sendPaid(world, other, payment)]);
}

function rivalOf(world: World, bidder: Bidder, way: Way, game: Game, terms?: Terms) {
  return async (): Promise<Bid | undefined> => {
    const others = (await world.table.live()).filter(
      ({ gameId, token }) => gameId !== game.gameId && (!terms || token?.mint === game.token?.mint),
    );
    const other = world.random.pick(others);
    return other && openBid(world, bidder, way, other, terms ?? termsFor(world, other));
  };
}

/** The stock client reads the 402 and signs. Both of its requests go out through the journal. */
async function payOverX402(world: World, payer: Payer, bid: Bid, rival: () => Promise<Bid | undefined>) {
  const line: typeof fetch = async (input) => {
    const signature = (input as globalThis.Request).headers.get('payment-signature');
    if (signature) await spend(world, bid, { 'payment-signature': signature }, rival);
    const reply = signature ? undefined : (await world.client.send(bid.call, bid.request)).reply;
    return reply?.status === 402 ? Response.json(reply.body, reply) : new Response();
  };
  await wrapFetchWithPayment(line, payer.x402)(world.system.url + bid.request.path);
}

/** With no payment header, the fee comes from a credit, or with `managed` and `mcp` from the wallet. */
export function bidPlainly(
  world: World,
  agent: Agent,
  way: 'managed' | 'mcp' | 'credit',
  game: Game,
  terms = termsFor(world, game),
): Promise<Verdict> {
  const { call, request } = openBid(world, agent, way, game, terms);
  return world.client.insist(call, request);
}

export async function bidAsAgent(world: World, agent: Agent, way: Exclude<Way, 'own'>): Promise<void> {
  const ticket = way === 'ticket' || way === 'credit' ? await buyTicket(world, agent) : undefined;
  const game = world.random.pick(await world.table.live());
  if (!game) return;
  if (way === 'managed' || way === 'mcp' || way === 'credit')
    return void (await bidPlainly(world, agent, way, game));
  const open = () => openBid(world, agent, way, game, termsFor(world, game));
  const rival = rivalOf(world, agent, way, game);
  if (way === 'exact') await payOverX402(world, agent.purse, open(), rival);
  else if (ticket) await spend(world, open(), { 'x-payment': ticket }, rival);
}

/** A live game whose mint an own-wallet bid may use. */
export async function gameForOwnWallet({ random, system, table }: World): Promise<Game | undefined> {
  return random.pick((await table.live()).filter(({ token }) => token && system.config.fees.has(token.mint)));
}

/** The price is fixed when the payer signs, so by default it is one that stays ahead of the bids that are queued. */
export async function bidFromOwnWallet(
  world: World,
  payer: Payer,
  game: Game,
  overMinimumRaw = BigInt(world.random.int(0, 5_000_000)),
): Promise<void> {
  const terms = { amountRaw: leastBidRaw(game, world.cast.feeToken) + overMinimumRaw };
  await payOverX402(
    world,
    payer,
    openBid(world, payer, 'own', game, terms),
    rivalOf(world, payer, 'own', game, terms),
  );
}
