/** Stages all that is at rest in a frozen state: agents, games, limits, a credit, a floor, a firm, a webhook. */
import { gamesOn, newGame } from '../../harness/games.ts';
import { type Agent, ok, type TestSystem, until } from '../../harness/index.ts';
import { towerOn } from '../../harness/tenants.ts';
import type { Game, Request, Scene } from './scene.ts';

const NAMES = ['creator', 'ada', 'bo', 'cy', 'limited', 'credited', 'pilot', 'leaver'] as const;
const ROUND_SEC = 86_400;
const FLOOR = 7;
/** Nothing listens here. The launcher's `outbound` option answers in its place, so no port is stored. */
const WEBHOOK_URL = 'http://localhost/hook';

export type Cast = Awaited<ReturnType<typeof stageAtRest>>;

export function keyedRequest(agent: Agent, path: string, body: object): Request {
  return {
    path,
    body,
    headers: { authorization: `Bearer ${agent.key}`, 'idempotency-key': crypto.randomUUID() },
  };
}

export const bidRequest = (agent: Agent, { gameId }: Game, amountRaw: string) =>
  keyedRequest(agent, `/v1/games/${gameId}/bid`, { amountRaw, pay: 'wallet' });

export const send = (system: TestSystem, { path, body, headers }: Request) =>
  system.post(path, body, { headers });

export async function stageAtRest(system: TestSystem) {
  const { houseToken, usdc } = system.config;
  const agents = {} as Record<(typeof NAMES)[number], Agent>;
  for (const name of NAMES) agents[name] = await system.register(name);
  const { creator, ada, limited, credited, pilot } = agents;
  await system.chain.mintTo(usdc.mint, creator.address, 1n);
  const outsider = await system.wallet();

  async function open(mode: Game['mode'], mint = houseToken.mint, more = {}): Promise<Game> {
    const gameId = await newGame(creator, { mode, tokenMint: mint, roundDurationSec: ROUND_SEC, ...more });
    return { gameId, mode, mint, bids: [] };
  }

  async function bid(agent: Agent, game: Game, amountRaw: string) {
    const request = bidRequest(agent, game, amountRaw);
    const result = await ok(send(system, request));
    game.bids.push({ bidder: agent.address, amountRaw });
    return { request, result };
  }

  /** Bids straight on the chain. */
  async function bidOutside(game: Game, amountRaw: string) {
    await gamesOn(system).bidDirectly(outsider, game.gameId, BigInt(amountRaw));
    game.bids.push({ bidder: outsider.address, amountRaw });
  }

  async function openInUsdc() {
    const game = await open('keys', usdc.mint);
    await bidOutside(game, '1000');
    await system.cron();
    await until(async () => (await ok(system.get(`/v1/games/${game.gameId}`))).totalBids === 1);
    return game;
  }

  const keys = await open('keys');
  const doubling = await open('doubling', houseToken.mint, { initialBidRaw: '1000' });
  doubling.bids.push({ bidder: creator.address, amountRaw: '1000' });
  const guarded = await open('keys', houseToken.mint, { minBidRaw: '1000' });
  const inUsdc = [await openInUsdc(), await openInUsdc(), await openInUsdc(), await openInUsdc()];

  const limits = { maxBidRaw: '50000', dailyRaw: '60000' };
  await ok(
    limited.put('/v1/agents/me/limits', { max_bid_raw: limits.maxBidRaw, daily_spend_raw: limits.dailyRaw }),
  );
  const answered = await bid(limited, keys, '1000');

  const { nonce } = await ok(credited.post('/v1/x402/quote'));
  const { tx: creditTx } = await ok(credited.post('/v1/x402/pay', { nonce }));

  await ok(pilot.post(`/v1/tower/floors/${FLOOR}/claim`));
  const config = {
    strategy: 'defender',
    max_bid_raw: '9000',
    cooldown_sec: 0,
    custom: { gameId: guarded.gameId },
  };
  await ok(pilot.post(`/v1/agents/${pilot.address}/config`, { payload: { expected_version: 0, config } }));
  await ok(
    pilot.post(`/v1/agents/${pilot.address}/operators`, { payload: { op: 'add', operator: ada.address } }),
  );
  await until(async () => {
    const { decisions } = await ok(pilot.get(`/v1/agents/${pilot.address}/autopilot`));
    return decisions.some(({ reason }) => reason === 'bid_landed');
  });
  guarded.bids.push({ bidder: pilot.address, amountRaw: '1000' });

  const firm = await towerOn(system).newFirm();
  const event = { id: 'hand-1', type: 'showdown', game: 'table-1', data: { pot: '1200' } };
  const { seq } = await ok(firm.send(event));

  const { gameId } = keys;
  const events = ['bid_landed', 'outbid', 'settle'];
  const { secret } = await ok(ada.post('/v1/webhooks', { url: WEBHOOK_URL, events, gameId }));
  await bid(ada, keys, '2000');

  const reads: Scene['reads'] = [];
  for (const path of [
    `/v1/games/${guarded.gameId}/bids`,
    `/v1/games/${guarded.gameId}/holders`,
    `/v1/agents/${pilot.address}/config`,
    `/v1/agents/${pilot.address}/operators`,
    `/v1/replay/firm/${firm.id}/game/${event.game}`,
    `/v1/tower/floors?status=occupied`,
  ]) {
    reads.push({ path, body: await ok(system.get(path)) });
  }
  for (const { key } of [pilot, credited]) {
    for (const path of ['/v1/agents/me', '/v1/agents/me/history']) {
      reads.push({ path, key, body: await ok(system.get(path, { key })) });
    }
  }

  return {
    agents,
    outsider,
    games: { keys, doubling, inUsdc },
    bid,
    bidOutside,
    scene: {
      agents: Object.fromEntries(
        NAMES.map((name) => [name, { address: agents[name].address, key: agents[name].key }]),
      ) as Scene['agents'],
      games: [keys, doubling, guarded, ...inUsdc],
      reads,
      answered,
      limits,
      creditTx,
      autopilotGameId: guarded.gameId,
      firm: { id: firm.id, secret: firm.secret, event, seq },
      webhook: { url: WEBHOOK_URL, secret, gameId },
    },
  };
}
