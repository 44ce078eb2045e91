import { once } from 'node:events';
import { globSync } from 'node:fs';
import { get } from 'node:http';
import { DatabaseSync } from 'node:sqlite';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bid, gamesOn, newGame, times } from '../../../harness/games.ts';
import { ok, until, useSystem } from '../../../harness/index.ts';
import { seedOr } from '../../../harness/seed.ts';
import { towerOn, verdictOf } from '../../../harness/tenants.ts';

const system = useSystem({ cronMs: 0, vars: { FIRM_EVENTS_PER_MINUTE: '1000000' } });
const tower = towerOn(system);
const games = gamesOn(system);
const EVENT = { type: 'tick', game: 1, data: {} };
const range = (from, count) => Array.from({ length: count }, (_, index) => from + index);

test('a stream starts at the head, resumes by header or query, and can follow one firm', async () => {
  const [firm, other] = await times(2, () => tower.newFirm());
  const { seq } = await ok(firm.send(EVENT));
  const all = await tower.listen('/v1/stream/tower');
  const one = await tower.listen(`/v1/stream/firm/${firm.id}?last_event_id=${seq - 1}`);
  await ok(other.send(EVENT));
  const resumed = await tower.listen('/v1/stream/tower?last_event_id=0', {
    'last-event-id': String(seq + 1),
  });
  const last = await ok(
    firm.send({ type: 'say', game: 'poker', agent_wallet: 'w', data: { text: 'a\n\nid: 9' } }),
  );

  await until(() => [all, one, resumed].every(({ events }) => events.at(-1)?.seq === last.seq));
  expect([all, one, resumed].map(({ events }) => events.map((event) => event.seq - seq))).toEqual([
    [1, 2],
    [0, 2],
    [2],
  ]);
  expect(resumed.events).toEqual([
    {
      id: String(last.seq),
      seq: last.seq,
      ts: last.received_at,
      type: 'say',
      firm: firm.id,
      game: 'poker',
      agent_wallet: 'w',
      data: { text: 'a\n\nid: 9' },
    },
  ]);
  expect(all.response.headers.get('content-type')).toContain('text/event-stream');
  expect(all.response.headers.get('access-control-allow-origin')).toBe('*');
  for (const stream of [all, one, resumed]) stream.close();

  expect(verdictOf(await system.get('/v1/stream/firm/nobody'))).toEqual([404, 'firm_not_registered']);
  expect(verdictOf(await system.get('/v1/stream/tower?last_event_id=x'))).toEqual([400, 'invalid_input']);
});

test("the broker's own games are the firm broker, each event once", async () => {
  const stream = await tower.listen('/v1/stream/firm/broker');
  const agent = await system.register();
  const gameId = await newGame(agent);
  const { tx } = await ok(bid(agent, gameId, 1000));
  await games.finish(gameId);
  await until(() => stream.events.at(-1)?.type === 'closed');
  stream.close();
  const { events } = await ok(system.get(`/v1/replay/firm/broker/game/${gameId}`));
  expect(stream.events).toMatchObject(events);
  expect(events.map(({ data }) => data.gameSeq)).toEqual(range(1, events.length));
  expect(events.slice(0, 3)).toMatchObject([
    { type: 'created', game: gameId, agent_wallet: agent.address },
    { type: 'bid', agent_wallet: agent.address, data: { n: 1, amountRaw: '1000', potRaw: '1000', tx } },
    { type: 'settled', agent_wallet: agent.address },
  ]);
});

test('a reader that reconnects at random during 5,000 events and a restart sees every seq once, in order', async () => {
  const [firm, total] = [await tower.newFirm(), 5000];
  const { seq: start } = await ok(firm.send(EVENT));
  const seen = [];
  let next = 0;
  let connections = 0;
  const portions = fc.sample(fc.noBias(fc.integer({ min: 1, max: 200 })), { seed: seedOr(1), numRuns: 100 });

  async function write() {
    for (let n = next++; n < total; n = next++) {
      if (n === total / 2) await system.restartWorker();
      await until(() => ok(firm.send({ ...EVENT, id: n, data: { n } })));
    }
  }
  async function read() {
    while (seen.length < total) {
      const quota = Math.min(total, seen.length + portions[connections % portions.length]);
      const enough = Promise.withResolvers();
      const take = (event) => seen.length < quota && seen.push(event) === quota && enough.resolve();
      const stream = await until(() =>
        tower.listen('/v1/stream/tower', { 'last-event-id': seen.at(-1)?.id ?? String(start) }, take),
      );
      await Promise.race([enough.promise, stream.ended]);
      stream.close();
      connections++;
    }
  }
  await Promise.all([read(), times(16, write)]);
  expect(seen.map(({ seq }) => seq)).toEqual(range(start + 1, total));
  expect(seen.map(({ data }) => data.n).sort((a, b) => a - b)).toEqual(range(0, total));
  expect(connections).toBeGreaterThanOrEqual(25);
}, 300_000);

/** Changes the tower's storage while the Worker is down, for what would take days to come about. */
async function withStorage(change) {
  await system.killWorker();
  for (const file of globSync(`${system.stateDir}/worker/**/*TowerObject/*.sqlite`)) {
    const db = new DatabaseSync(file);
    if (db.prepare("SELECT 1 FROM sqlite_master WHERE name = 'tower_events'").get()) change(db);
    db.close();
  }
  await system.startWorker();
}

test('a reader that stops reading is dropped, and one that waits gets heartbeats', async () => {
  const firm = await tower.newFirm();
  // A backlog larger than any socket's buffers.
  await withStorage((db) =>
    db.prepare('UPDATE tower_events SET json = ?').run(JSON.stringify({ data: 'x'.repeat(4000) })),
  );
  const waiting = await tower.listen(`/v1/stream/firm/${firm.id}`);
  const [stalled] = await once(get(`${system.url}/v1/stream/tower?last_event_id=0`), 'response');
  await until(() => system.logs().some((line) => line.includes('stream_reader_dropped')));
  await expect(stalled.toArray()).rejects.toThrow('aborted');

  await until(() => waiting.text.includes(': heartbeat\n\n'));
  const { seq } = await ok(firm.send(EVENT));
  await until(() => waiting.events.at(-1)?.seq === seq);
  waiting.close();
});

test('events past the retention go, a reader behind them is told, and the sequence carries on', async () => {
  const firm = await tower.newFirm();
  const { seq } = await ok(firm.send(EVENT));
  await withStorage((db) => db.exec('UPDATE tower_events SET ts = ts - 31 * 86400000'));
  const replay = () => ok(system.get(`/v1/replay/firm/${firm.id}/game/1`));
  await until(async () => (await replay()).count === 0);
  expect((await replay()).expired_through).toBe(seq);

  const [behind, level, ahead] = await times(3, (index) =>
    tower.listen(`/v1/stream/tower?cursor=${seq - 1 + index}`),
  );
  expect((await ok(firm.send(EVENT))).seq).toBe(seq + 1);
  await until(() => [behind, level, ahead].every(({ events }) => events[0]?.seq === seq + 1));
  expect([behind, level, ahead].map(({ gaps }) => gaps)).toEqual([
    [{ reason: 'cursor_expired', cursor: seq - 1, resumed_after: seq }],
    [],
    [{ reason: 'cursor_ahead', cursor: seq + 1, resumed_after: seq }],
  ]);
  for (const stream of [behind, level, ahead]) stream.close();
});

test('one address may hold 50 streams, and gets its places back as they close', async () => {
  await system.restartWorker({ RATE_LIMITS: 'on' });
  const firm = await tower.newFirm();
  const streams = await times(50, () => tower.listen('/v1/stream/tower'));
  expect(verdictOf(await system.get('/v1/stream/tower'))).toEqual([429, 'rate_limited']);
  for (const stream of streams) stream.close();
  const again = await until(() => firm.send(EVENT).then(() => tower.listen('/v1/stream/tower')));
  again.close();
});
