import { describe, expect, test } from 'vitest';
import { bid, DRIP, FEE, gamesOn, newGame, times } from '../../../harness/games.ts';
import { ok, until, useSystem } from '../../../harness/index.ts';
import { hmacOf, towerOn, verdictOf } from '../../../harness/tenants.ts';

const system = useSystem({ cronMs: 0, vars: { FIRM_EVENTS_PER_MINUTE: '10' } });
const tower = towerOn(system);
const games = gamesOn(system);
const EVENT = { type: 'move', game: 7, data: { ü: [1, { $n: '2' }] } };

describe('a firm', () => {
  test('publishes with an HMAC or its secret, and its events are replayed by cursor', async () => {
    const [{ id: firm_id, secret }, mcp] = [await tower.newFirm(), await system.mcp()];
    const first = await mcp.call('firm_ingest', { firm_id, event: EVENT, hmac: hmacOf(secret, EVENT) });
    expect(first).toEqual({ ok: true, seq: expect.any(Number), received_at: expect.any(Number) });
    for (const game of ['7', 'other', 7])
      await mcp.call('firm_ingest', { firm_id, event: { ...EVENT, game }, secret });

    const page = await mcp.call('tower_replay', { firm: firm_id, game: 7, limit: 2 });
    expect(page).toMatchObject({ firm: firm_id, game: 7, count: 2, next_cursor: String(first.seq + 1) });
    expect(page.events[0]).toEqual({
      ...EVENT,
      seq: first.seq,
      ts: first.received_at,
      firm: firm_id,
      agent_wallet: null,
    });
    const rest = await mcp.call('tower_replay', {
      firm: firm_id,
      game: '7',
      limit: 1,
      cursor: page.next_cursor,
    });
    expect(rest).toMatchObject({ events: [{ seq: first.seq + 3 }], next_cursor: null });
    expect((await mcp.fail('tower_replay', { firm: firm_id, game: 7, limit: 1001 })).reason).toBe(
      'invalid_input',
    );
  });

  test('is refused by name, and a refusal takes no seq', async () => {
    const [{ id: firm_id, secret, send }, mcp] = [await tower.newFirm(), await system.mcp()];
    const { seq } = await ok(send(EVENT));
    const reasonOf = async (args) =>
      (await mcp.fail('firm_ingest', { firm_id, event: EVENT, ...args })).reason;
    expect(await mcp.fail('firm_ingest', { firm_id, event: EVENT })).toMatchObject({
      error: 'firm_ingest_failed',
      reason: 'hmac_mismatch',
    });
    expect(await reasonOf({ secret: 'wrong' })).toBe('hmac_mismatch');
    expect(await reasonOf({ hmac: hmacOf(secret, { ...EVENT, game: 8 }) })).toBe('hmac_mismatch');
    for (const other of ['nobody', 'broker'])
      expect(await reasonOf({ firm_id: other, secret })).toBe('firm_not_registered');
    for (const event of [
      [],
      { game: 1 },
      { type: 'x' },
      { ...EVENT, type: 'a\nb' },
      { ...EVENT, data: 'x'.repeat(4096) },
    ])
      expect(await reasonOf({ event, secret })).toBe('bad_event');
    expect(verdictOf(await system.post(`/v1/firm/${firm_id}/ingest`, { event: EVENT, secret }))).toEqual([
      400,
      'invalid_input',
    ]);
    expect((await ok(send(EVENT))).seq).toBe(seq + 1);
  });

  test('is held to its rate, while repeats of an id get their first seq and other firms go on', async () => {
    const [firm, other] = await times(2, () => tower.newFirm());
    const copies = await times(5, () => ok(firm.send({ ...EVENT, id: 'a' })));
    expect(new Set(copies.map(({ seq }) => seq)).size).toBe(1);
    const replies = await times(12, () => firm.send(EVENT));
    expect(replies.filter(({ status }) => status === 200)).toHaveLength(9);
    expect(Number(replies.find(({ status }) => status === 429).headers.get('retry-after'))).toBeGreaterThan(
      0,
    );
    const overRate = await (await system.mcp()).fail('firm_ingest', {
      firm_id: firm.id,
      event: EVENT,
      secret: firm.secret,
    });
    expect(overRate.reason).toBe('rate_limited');
    expect(await ok(firm.send({ ...EVENT, id: 'a' }))).toEqual(copies[0]);
    expect((await ok(other.send({ ...EVENT, id: 'a' }))).seq).toBe(copies[0].seq + 10);
  });

  test("keeps its secret through another firm's rotation and removal", async () => {
    const [firm, other] = await times(2, () => tower.newFirm());
    const event = { type: 'tick', game: 1 };
    await ok(tower.admin().post(`/v1/admin/firms/${other.id}/rotate`));
    await ok(firm.send(event));
    await ok(tower.admin().delete(`/v1/admin/firms/${other.id}`));
    await ok(firm.send(event));
  });

  test('loses its old secret on rotation, and its access on removal', async () => {
    const [admin, firm] = [tower.admin(), await tower.newFirm()];
    for (const firm_id of [firm.id, 'Broker'])
      expect(verdictOf(await admin.post('/v1/admin/firms', { firm_id }))).toEqual([409, 'firm_exists']);
    expect(verdictOf(await admin.post('/v1/admin/firms', { firm_id: 'a/b' }))).toEqual([
      400,
      'invalid_input',
    ]);
    const { secret } = await ok(admin.post(`/v1/admin/firms/${firm.id}/rotate`));
    expect(verdictOf(await firm.send(EVENT))).toEqual([401, 'hmac_mismatch']);
    const send = () =>
      system.post(`/v1/firm/${firm.id}/ingest`, { event: EVENT, hmac: hmacOf(secret, EVENT) });
    await ok(send());
    const listed = await ok(admin.get('/v1/admin/firms'));
    expect(listed.firms).toContainEqual({
      firm_id: firm.id,
      created_at: expect.any(Number),
      rotated_at: expect.any(Number),
    });
    expect(JSON.stringify([await system.db.query('SELECT * FROM firms'), system.logs()])).not.toContain(
      secret,
    );

    await ok(admin.delete(`/v1/admin/firms/${firm.id}`));
    for (const reply of [
      send(),
      admin.delete(`/v1/admin/firms/${firm.id}`),
      admin.post(`/v1/admin/firms/${firm.id}/rotate`),
    ])
      expect(verdictOf(await reply)).toEqual([404, 'firm_not_registered']);
    expect((await ok(system.get(`/v1/replay/firm/${firm.id}/game/7`))).count).toBe(1);
  });
});

describe('the operator', () => {
  test('pauses new games and bids, while settlement and withdrawals go on', async () => {
    const [creator, winner] = await times(2, () => system.register());
    const gameId = await newGame(creator);
    await ok(bid(winner, gameId, 1000));
    expect(await ok(tower.admin().post('/v1/admin/pause'))).toEqual({ paused: true });
    for (const reply of [
      creator.post('/v1/games'),
      bid(creator, gameId, 2000),
      bid(creator, gameId, 2000, { pay: 'x402' }),
      system.post(`/v1/games/${gameId}/bid`, { amountRaw: '2000' }),
    ])
      expect(verdictOf(await reply)).toEqual([503, 'paused']);

    await games.finish(gameId);
    const { address: to } = await system.wallet({ houseRaw: 0n });
    await ok(winner.post('/v1/agents/me/withdraw', { to, asset: 'fomo' }));
    expect(await system.tokenBalance(to)).toBe(DRIP - 1000n - FEE + 800n);
    await ok(tower.admin().post('/v1/admin/pause', { paused: false }));
    await ok(bid(creator, await newGame(creator), 1));
  });

  test('sees a job that keeps failing, and retries it', async () => {
    const [admin, agent] = [tower.admin(), await system.register()];
    await system.db.query(
      "CREATE TRIGGER full BEFORE INSERT ON payments WHEN new.purpose = 'floor' BEGIN SELECT raise(ABORT, 'full'); END",
    );
    await ok(agent.post('/v1/tower/floors/1/claim'));
    const job = await until(async () => {
      await ok(admin.post('/v1/admin/jobs/retry'));
      return (await ok(admin.get('/v1/admin/jobs'))).jobs[0];
    });
    expect(job).toMatchObject({
      id: expect.stringMatching(/^tower:v0:/),
      kind: 'books',
      last_error: expect.stringContaining('full'),
    });
    await system.db.query('DROP TRIGGER full');
    expect(await ok(admin.post('/v1/admin/jobs/retry', { id: job.id }))).toEqual({
      woken: 1,
      unreachable: 0,
    });
    await until(async () => (await ok(admin.get('/v1/admin/jobs'))).total === 0);
    expect(await system.db.query('SELECT state FROM payments WHERE payer = ?', agent.address)).toEqual([
      { state: 'used' },
    ]);
    expect(verdictOf(await admin.post('/v1/admin/jobs/retry', { id: job.id }))).toEqual([404, 'not_found']);
  });

  test('exports every payment as CSV, with exact amounts and no formulas', async () => {
    await system.db.query(
      `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2500)
       INSERT INTO payments (id, method, purpose, state, payer, network, asset, amount_raw, fee_raw, tx, created_at, updated_at)
       SELECT printf('p%04d', i), 'exact', 'fee', 'used', '=SUM(1,"2")', 'net', '@x', '18446744073709551615', '1', '-1', 1 + i / 700, 9 FROM n`,
    );
    const { headers, text } = await tower.admin().get('/v1/admin/payments.csv?until=100');
    const [head, ...rows] = text.trimEnd().split('\r\n');
    expect(headers.get('content-type')).toContain('text/csv');
    expect(head).toBe(
      'id,created_at,updated_at,method,purpose,state,payer,agent_id,network,asset,amount_raw,fee_raw,game_id,tx,outcome_tx,operation_id',
    );
    expect(rows[0]).toBe(`p0001,1,9,exact,fee,used,"'=SUM(1,""2"")",,net,'@x,18446744073709551615,1,,'-1,,`);
    expect(rows.map((row) => Number(row.slice(1, 5)))).toEqual(
      Array.from({ length: 2500 }, (_, index) => index + 1),
    );
    expect(
      (await tower.admin().get('/v1/admin/payments.csv?since=4&until=5')).text.trimEnd().split('\r\n'),
    ).toHaveLength(402);
  });

  test('needs the admin key on every admin route, and none opens while it is unset', async () => {
    const { paths } = await ok(system.get('/openapi.json'));
    const routes = Object.entries(paths)
      .filter(([path]) => path.startsWith('/v1/admin/'))
      .flatMap(([path, methods]) =>
        Object.keys(methods).map((method) => [method.toUpperCase(), path.replace(/\{.*\}/, 'x')]),
      );
    expect(routes).toHaveLength(10);
    const statuses = (key) =>
      Promise.all(
        routes.map(
          async ([method, path]) =>
            (await system.request(method, path, undefined, { headers: { 'x-admin-key': key } })).status,
        ),
      );
    expect(await statuses('wrong')).toEqual(Array(10).fill(401));
    for (const caller of [system, await system.register()])
      for (const [method, path] of routes)
        expect((await caller.request(method, path)).status, path).toBe(401);
    await system.restartWorker({ ADMIN_KEY: undefined });
    for (const key of ['', system.config.adminKey]) expect(await statuses(key)).toEqual(Array(10).fill(401));
  });
});
