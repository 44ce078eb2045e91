/** Plays one game to its end, for the stream events, socket messages, webhook deliveries and x402 replies. */
import { payersOn } from '../../harness/payers.ts';
import { type Json, ok, type RestReply } from '../../harness/rest.ts';
import { until } from '../../harness/until.ts';
import type { Agent, Caller } from './caller.ts';
import { fieldsOfValues } from './fields.ts';
import { framesOf, listenTo } from './listen.ts';
import type { Snapshot } from './snapshot.ts';

/** Nothing listens here: the inbox answers in its place. */
const WEBHOOK_URL = 'http://localhost/hook';
const WEBHOOK_TYPES = ['outbid', 'bid_landed', 'settle', 'dividend_accrued'];
/** These come from the runtime, not from the broker. */
const TRANSPORT_HEADER =
  /^(accept|cf-|mf-|sec-|connection$|content-(encoding|length)$|date$|keep-alive$|transfer-encoding$)/;
const X402_HEADER = /^(x-)?payment-/;

type Seen = [kind: string, message: object];

/** A price embeds the route's JSON Schema, which is compared as a route's arguments. */
const decode = (base64: string): Json =>
  JSON.parse(Buffer.from(base64, 'base64').toString(), (name, value) => (name === 'schema' ? {} : value));
const encode = (value: object) => Buffer.from(JSON.stringify(value)).toString('base64');

function headersOf(headers: Headers): object {
  const own = [...headers].filter(([name]) => !TRANSPORT_HEADER.test(name));
  return Object.fromEntries(own.map(([name, text]) => [name, X402_HEADER.test(name) ? decode(text) : text]));
}

/** Takes the place of every outside host, as the launcher's `outbound`. */
export function newInbox() {
  const deliveries: { headers: object; body: Json }[] = [];
  async function outbound(request: Request): Promise<Response> {
    if (request.url !== WEBHOOK_URL) return new Response(null, { status: 502 });
    deliveries.push({ headers: headersOf(request.headers), body: await request.json() });
    return new Response(null, { status: 204 });
  }
  return { deliveries, outbound };
}

/** Asks a price, and pays with a ticket and in each version of x402. The routes' schemas cover a paid bid's body. */
async function payForBids(system: Caller, gameId: number, agent: Agent): Promise<Seen[]> {
  const path = `/v1/games/${gameId}/bid`;
  const payer = await system.wallet();
  const sign = async (bid: object) => (await payersOn(system).signed(payer, gameId, bid)).header;
  const receiptOf = ({ status, headers }: RestReply) => ({ [status]: { headers: headersOf(headers) } });

  const managed = { amountRaw: '4000000', pay: 'x402' };
  const quote = await system.post(path, managed, agent);
  const { nonce } = await ok(system.post('/v1/x402/quote', {}, agent));
  const ticket = (await ok(system.finish('/v1/x402/pay', { nonce }, agent))).x_payment_header;
  const byTicket = await system.finish(path, managed, { ...agent, headers: { 'x-payment': ticket } });

  const [first, second] = [{ amountRaw: '8000000' }, { amountRaw: '16000000', referrer: agent.address }];
  const price = await system.post(path, first);
  const inV2 = await system.finish(path, first, { headers: { 'payment-signature': await sign(first) } });
  const { scheme, network } = price.body.accepts[0];
  const v1 = encode({ x402Version: 1, scheme, network, payload: decode(await sign(second)).payload });
  const inV1 = await system.finish(path, second, { headers: { 'x-payment': v1 } });
  return [
    ['the 402 of a bid', { headers: headersOf(price.headers), body: price.body }],
    ["the 402 of an agent's bid", { body: quote.body }],
    ['a bid with a ticket in X-PAYMENT', receiptOf(byTicket)],
    ['a bid paid in PAYMENT-SIGNATURE', receiptOf(inV2)],
    ['a bid paid in X-PAYMENT', receiptOf(inV1)],
  ];
}

/** Floors, a firm's event, and a cursor that is ahead. */
async function readStreams(system: Caller, tenant: Agent): Promise<Seen[]> {
  await ok(system.finish('/v1/tower/floors/1/claim', {}, tenant));
  await ok(system.post('/v1/tower/floors/1/release', {}, tenant));
  const admin = { headers: { 'x-admin-key': system.config.adminKey } };
  const { firm_id, secret } = await ok(system.post('/v1/admin/firms', { firm_id: 'release' }, admin));
  const event = { type: 'ingested', game: 'table', agent_wallet: 'player', data: { own: 1 } };
  await ok(system.post('/tools/firm_ingest/invoke', { firm_id, secret, event }));

  const kindOf = ({ event, data }: Json) => event ?? data.type;
  async function read(path: string, cursor: number, ...last: string[]): Promise<Seen[]> {
    const frames = await framesOf(`${system.url}${path}?last_event_id=${cursor}`, (frames) =>
      last.every((kind) => frames.map(kindOf).includes(kind)),
    );
    return frames.map((frame) => [`${path} ${kindOf(frame)}`, frame]);
  }
  return [
    ...(await read('/v1/stream/tower', 0, 'closed', event.type)),
    ...(await read('/v1/stream/tower', 1_000_000, 'gap')),
    ...(await read(`/v1/stream/firm/${firm_id}`, 0, event.type)),
  ];
}

export async function readMessages(
  system: Caller,
  { deliveries }: ReturnType<typeof newInbox>,
): Promise<Snapshot['messages']> {
  const [ada, bo] = [await system.newAgent('ada'), await system.newAgent('bob')];
  await ok(system.post('/v1/webhooks', { url: WEBHOOK_URL, events: WEBHOOK_TYPES }, ada));
  // The first snapshot must have a game to show, and the list may lag behind a creation.
  await ok(system.finish('/v1/games', {}, bo));
  const lobby = await until(async () => {
    const socket = await listenTo(`${system.url}/v1/ws`);
    if (socket.messages[0].data.length > 0) return socket;
    socket.close();
  });
  const { gameId } = await ok(system.finish('/v1/games', { roundDurationSec: 3600 }, ada));
  const game = await listenTo(`${system.url}/v1/games/${gameId}/ws`);
  const act = (agent: Agent, action: string, body = {}) =>
    ok(system.finish(`/v1/games/${gameId}/${action}`, body, agent));

  await act(ada, 'bid', { amountRaw: '1000000', pay: 'wallet' });
  await act(bo, 'bid', { amountRaw: '2000000', pay: 'wallet' });
  const payments = await payForBids(system, gameId, bo);
  await act(ada, 'dividend');
  await act(bo, 'burn');
  const { deadline } = await ok(system.get(`/v1/games/${gameId}`));
  system.chain.warpClock(deadline - system.chain.now());
  await until(async () => (await ok(system.get(`/v1/games/${gameId}`))).gameOver);

  const streamed = await readStreams(system, ada);
  await until(() => WEBHOOK_TYPES.every((type) => deliveries.some(({ body }) => body.type === type)));
  const sockets = { '/v1/ws': lobby, '/v1/games/{gameId}/ws': game };
  for (const { messages, close } of Object.values(sockets)) {
    await until(() => messages.some(({ data }) => data.gameOver)).finally(close);
  }

  const seen: Seen[] = [
    ...payments,
    ...streamed,
    ...deliveries.map((delivery): Seen => [`webhook ${delivery.body.type}`, delivery]),
    ...Object.entries(sockets).flatMap(([path, { messages }]) =>
      messages.map((message): Seen => [`${path} ${message.type}`, message]),
    ),
  ];
  const kinds = [...new Set(seen.map(([kind]) => kind))].sort();
  const ofKind = (wanted: string) => seen.filter(([kind]) => kind === wanted).map(([, message]) => message);
  return Object.fromEntries(kinds.map((kind) => [kind, fieldsOfValues(ofKind(kind))]));
}
