/** In a game's last minute, news of a bid made straight on the chain does not wait for the routine watch. */

import { expect, test } from 'vitest';
import { contestsOn } from '../../../harness/contests.ts';
import { bid, gamesOn, newGame, times } from '../../../harness/games.ts';
import { ok, until, useSystem } from '../../../harness/index.ts';
import { useStandIn } from '../../../harness/stand-in.ts';
import { towerOn } from '../../../harness/tenants.ts';

const receiver = useStandIn(async () => ({ body: {} }));
const system = useSystem({ cronMs: 0, localWebhooks: true, vars: { WATCH_INTERVAL_SEC: '3600' } });
const games = gamesOn(system);
const contests = contestsOn(system);
const tower = towerOn(system);

/** Far less than the time left, so that the read at the deadline cannot be what brings the news. */
const SOON = { timeoutMs: 15_000 };

test('an outside bid reaches a socket, a webhook and autopilot', async () => {
  const [opener, defender] = await times(2, () => system.register());
  const stranger = await system.wallet();
  // The last minute begins by itself, a moment after the last call that reads the game.
  const gameId = await contests.open(opener, { roundDurationSec: 3600 });
  await ok(bid(defender, gameId, 20));
  await ok(defender.post('/v1/webhooks', { url: receiver.url, events: ['outbid'], gameId }));
  await ok(defender.post(`/v1/tower/floors/${tower.nextFloor()}/claim`));
  const config = { strategy: 'defender', max_bid_raw: '1000', cooldown_sec: 0, aggression_bps: 0 };
  await ok(
    defender.post(`/v1/agents/${defender.address}/config`, { payload: { expected_version: 0, config } }),
  );
  const socket = new WebSocket(`${system.url.replace('http', 'ws')}/v1/games/${gameId}/ws`);
  const messages = [];
  socket.onmessage = ({ data }) => messages.push(JSON.parse(data));
  await until(() => messages.length);
  await contests.leave(gameId, 62);

  for (const [round, amountRaw] of [100n, 200n].entries()) {
    await games.bidDirectly(stranger, gameId, amountRaw);
    await until(() => messages.some(({ data }) => data.totalBids === 3 + 2 * round), SOON);
    await until(() => new Set(receiver.received.map(({ body }) => body.id)).size > round, SOON);
    await until(async () => (await games.onChain(gameId)).lastBidder === defender.address, SOON);
    expect((await games.onChain(gameId)).lastBidRaw).toBe(amountRaw + 1n);
  }
  socket.close();
});

test('the first bid of a short round reaches a socket without the routine watch', async () => {
  const [opener, stranger] = await Promise.all([system.register(), system.wallet()]);
  const gameId = await newGame(opener, { roundDurationSec: 50 });
  const socket = new WebSocket(`${system.url.replace('http', 'ws')}/v1/games/${gameId}/ws`);
  const seen = [];
  socket.onmessage = ({ data }) => seen.push(JSON.parse(data).data.lastBidder);
  await until(() => seen.length > 0);
  await games.bidDirectly(stranger, gameId, 100n);
  await until(() => seen.length > 0 && seen.at(-1) !== null, { timeoutMs: 20_000 });
  socket.close();
  expect(seen.at(-1)).toBe(stranger.address);
});
