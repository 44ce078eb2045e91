/** Today's code opens a state directory that a release was killed on. The tests of one opening run in order. */

import { rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Address } from '@solana/kit';
import { beforeAll, describe, expect, test } from 'vitest';
import { verifyWebhook } from '../../tools/client/index.ts';
import { FEE, gamesOn } from '../harness/games.ts';
import { adminOn } from '../harness/held.ts';
import { ok, until, useSystem } from '../harness/index.ts';
import { hmacOf } from '../harness/tenants.ts';
import { TODAY } from './checkout.ts';
import { RELEASES, readJson } from './releases.ts';
import { unpack } from './state/archive.ts';
import { balanceOf, readLedger } from './state/books.ts';
import { payoutsOf } from './state/payouts.ts';
import type { Agent, Flight, Request, Scene } from './state/scene.ts';
import { writeSkewedBundle } from './state/skewed-bundle.ts';

/** After the first the stored transactions can still land, unless the start is slow. After the second none can. */
const OUTAGES = [
  { when: 'at once', outageMs: 0 },
  { when: 'an hour later', outageMs: 3_600_000 },
];
const OPENINGS = RELEASES.flatMap((release) => OUTAGES.map((outage) => ({ ...release, ...outage })));

describe.each(OPENINGS)('the state of $version, opened $when', ({ sceneFile, stateFile, outageMs }) => {
  const scene: Scene = readJson(sceneFile);
  const { agents, flights } = scene;
  const scratch = join(tmpdir(), `lastbid-release-${crypto.randomUUID()}`);
  const [stateDir, bundle] = [join(scratch, 'state'), join(scratch, 'worker.js')];
  const deliveries: { url: string; body: string; headers: Headers }[] = [];
  let skewMs: number;

  beforeAll(async () => {
    skewMs = unpack(stateFile, stateDir, Date.now() - scene.killedAt - outageMs);
    await writeSkewedBundle(TODAY, skewMs, bundle);
    return () => rmSync(scratch, { recursive: true, force: true });
  });

  const system = useSystem({
    stateDir,
    bundle,
    cronMs: 0,
    localWebhooks: true,
    // All the jobs resume at once. On a busy machine their first calls must not time out.
    vars: { WATCH_INTERVAL_SEC: '1', RPC_TIMEOUT_MS: '30000' },
    async outbound(request) {
      deliveries.push({ url: request.url, body: await request.text(), headers: request.headers });
      return new Response();
    },
  });
  const games = gamesOn(system);

  const gameOf = (gameId: number) => scene.games.find((game) => game.gameId === gameId);
  const send = ({ path, body, headers }: Request) => system.post(path, body, { headers });
  const bid = ({ key }: Agent, gameId: number, amountRaw: string, pay = 'wallet') =>
    system.post(`/v1/games/${gameId}/bid`, { amountRaw, pay }, { key });

  /** A payment that was sent and lost is the one job that may fail: only its payer could sign it again. */
  const mayLapse = ({ kind, progress }: Flight) => kind === 'x402 bid' && progress === 'sent';
  const lapsed = new Set<Flight>();

  /** The balances that the chain should show, by asset and owner. */
  const due = new Map(
    scene.balances.map(({ asset, owner, amountRaw }) => [`${asset} ${owner}`, BigInt(amountRaw)]),
  );

  function credit(asset: Address | 'sol', owner: Address, amountRaw: bigint): void {
    const account = `${asset} ${owner}`;
    if (due.has(account)) due.set(account, due.get(account) + amountRaw);
  }

  function bookBid(gameId: number, bidder: Address, amountRaw: string, feeRaw: bigint): void {
    const { mint, bids } = gameOf(gameId);
    bids.push({ bidder, amountRaw });
    credit(mint, bidder, -BigInt(amountRaw) - feeRaw);
    credit(mint, system.config.devWallet, feeRaw);
  }

  /** A refund leaves everyone where they were before the payment. */
  function book(flight: Flight): void {
    if (flight.kind === 'withdrawal') {
      credit(flight.asset, flight.from, -BigInt(flight.amountRaw));
      credit(flight.asset, flight.to, BigInt(flight.amountRaw));
    } else if (flight.kind !== 'refund') {
      bookBid(flight.gameId, flight.bidder, flight.amountRaw, BigInt(flight.feeRaw));
    }
  }

  async function expectChainAsBooked(): Promise<void> {
    const held = new Map<string, bigint>();
    for (const { asset, owner } of scene.balances)
      held.set(`${asset} ${owner}`, await balanceOf(system, owner, asset));
    expect(held).toEqual(due);
  }

  async function expectBidsAsBooked(): Promise<void> {
    for (const { gameId, bids } of scene.games) {
      expect(await games.onChain(gameId)).toMatchObject({
        totalBids: bids.length,
        lastBidder: bids.at(-1).bidder,
      });
      expect((await ok(system.get(`/v1/games/${gameId}/bids`))).bids).toMatchObject(bids);
    }
  }

  const eventually = (check: () => Promise<unknown>) => until(() => check().then(() => true));
  const operationOf = ({ operationId }: Flight) => ok(system.get(`/v1/operations/${operationId}`));

  test('it holds each kind of job, both landed and lost, and was written over a year ago', () => {
    const kinds = ['bid', 'x402 bid', 'refund', 'withdrawal'];
    expect(new Set(flights.map(({ kind, progress }) => `${progress} ${kind}`))).toEqual(
      new Set(['queued bid', ...kinds.flatMap((kind) => [`landed ${kind}`, `sent ${kind}`])]),
    );
    expect(new Set(scene.games.map(({ mode }) => mode))).toEqual(new Set(['keys', 'doubling']));
    for (const progress of ['sent', 'landed']) {
      const batch = flights.filter((flight) => flight.kind === 'bid' && flight.progress === progress);
      expect(new Set(batch.map(({ tx }) => tx)).size).toBeLessThan(batch.length);
    }
    expect(skewMs).toBeLessThan(-365 * 86_400_000);
  });

  test('a lost transfer that no node can any longer speak for is held, and goes on at the word of the operator', async () => {
    const admin = adminOn(system);
    const lost = flights.filter(({ kind, progress }) => progress === 'sent' && kind !== 'bid');
    const held = new Set();
    const hasEnded = async (flight: Flight) => {
      const { status, error, refund } = await operationOf(flight);
      return (
        status !== 'pending' && refund?.status !== 'pending' && error?.details.payment.state !== 'unknown'
      );
    };
    await until(async () => {
      for (const job of (await admin.jobs()).filter(({ undecided }) => undecided)) {
        held.add(job.undecided[0]);
        if (lost.some(({ tx }) => tx === job.undecided[0])) await admin.resolve(job, 'dead');
      }
      return (await Promise.all(lost.map(hasEnded))).every(Boolean);
    });
    const signatures = lost.map(({ tx }) => tx);
    expect(signatures).toEqual(expect.arrayContaining([...held]));
    if (outageMs > 0) expect(held).toEqual(new Set(signatures));
  });

  test('each job in flight moves its money once, with no help from its caller or the cron handler', async () => {
    const doubtful = flights.filter(mayLapse);
    for (const flight of flights) if (!mayLapse(flight)) book(flight);
    for (const flight of doubtful) {
      if ((await games.outcome(flight.operationId)).status === 'failed') lapsed.add(flight);
      else book(flight);
    }
    if (outageMs > 0) expect([...lapsed]).toEqual(doubtful);
    await eventually(expectChainAsBooked);
    await eventually(expectBidsAsBooked);
  });

  test.each(flights)('get_operation shows the end of the $progress $kind of $amountRaw', async (flight) => {
    // A transaction that had landed must be recognised, and not replaced.
    const tx = flight.progress === 'landed' ? flight.tx : expect.any(String);
    const { amountRaw } = flight;
    const endings = {
      bid: () => ({ status: 'done', result: { tx, amountRaw, bidder: flight.bidder } }),
      'x402 bid': () =>
        lapsed.has(flight)
          ? { status: 'failed', error: { reason: expect.stringMatching(/^settlement_/) } }
          : { status: 'done', result: { x402_fee_tx: flight.tx, amountRaw, bidder: flight.bidder } },
      refund: () => ({
        status: 'failed',
        error: { reason: 'below_minimum' },
        refund: { status: 'done', tx, to: flight.bidder },
      }),
      withdrawal: () => ({ status: 'done', result: { tx, to: flight.to, amountRaw_sent: amountRaw } }),
    };
    await eventually(async () => expect(await operationOf(flight)).toMatchObject(endings[flight.kind]()));
  });

  test('a request that is sent again gets its first outcome, and moves nothing', async () => {
    await system.cron();
    expect(await ok(send(scene.answered.request))).toMatchObject(scene.answered.result);
    for (const flight of flights.filter((each) => !lapsed.has(each))) {
      const { body } = await send(flight.request);
      expect(body).toMatchObject(
        'idempotency-key' in flight.request.headers
          ? (await operationOf(flight)).result
          : { reason: 'payment_already_used', details: { operation_id: flight.operationId } },
      );
    }
    const { request } = scene.answered;
    const altered = await send({ ...request, body: { ...request.body, amountRaw: '9999' } });
    expect(altered.body.reason).toBe('idempotency_conflict');
    await expectChainAsBooked();
    await expectBidsAsBooked();
  });

  test('the ledger has one row for each fee that was in flight', async () => {
    await eventually(async () => {
      const ledger = await readLedger(system);
      for (const flight of flights) {
        if (flight.kind === 'withdrawal') continue;
        const { result, refund } = await operationOf(flight);
        const ending = lapsed.has(flight)
          ? { state: expect.stringMatching(/^(unpaid|refunded)$/) }
          : { state: refund ? 'refunded' : 'used', outcome_tx: (refund ?? result).tx };
        const isOwn = (row) =>
          flight.kind === 'bid' ? row.operation_id === flight.operationId : row.payer === flight.bidder;
        expect(ledger.filter(isOwn)).toMatchObject([
          { ...ending, payer: flight.bidder, fee_raw: flight.feeRaw },
        ]);
      }
    });
  });

  test('what was at rest reads as it did', async () => {
    for (const { path, key, body } of scene.reads) {
      expect(await ok(system.get(path, { key })), path).toMatchObject(body);
    }
    for (const [name, { address, key }] of Object.entries(agents)) {
      expect(await ok(system.get('/v1/agents/me', { key }))).toMatchObject({ name, address });
    }
  });

  test("a firm's secret still signs, and its old event is known", async () => {
    const { id, secret, event, seq } = scene.firm;
    const ingested = await ok(system.post(`/v1/firm/${id}/ingest`, { event, hmac: hmacOf(secret, event) }));
    expect(ingested.seq).toBe(seq);
  });

  test('limits still hold, and count the bid in flight once', async () => {
    const { limited } = agents;
    const { maxBidRaw, dailyRaw } = scene.limits;
    const spentRaw = scene.games
      .flatMap(({ bids }) => bids.filter(({ bidder }) => bidder === limited.address))
      .reduce((sum, { amountRaw }) => sum + BigInt(amountRaw), 0n);
    expect((await ok(system.get('/v1/agents/me', { key: limited.key }))).limits).toMatchObject({
      max_bid_raw: maxBidRaw,
      daily_spend_raw: dailyRaw,
      spent_today_raw: String(spentRaw),
    });
    const over = await bid(limited, scene.webhook.gameId, String(BigInt(maxBidRaw) + 1n));
    expect(over.body.reason).toBe('spend_limit');
  });

  test('the credit pays the fee of one bid', async () => {
    const { credited } = agents;
    const { gameId } = scene.webhook;
    expect(await ok(bid(credited, gameId, '20000', 'x402'))).toMatchObject({ x402_fee_tx: scene.creditTx });
    bookBid(gameId, credited.address, '20000', 0n);
    expect((await bid(credited, gameId, '30000', 'x402')).status).toBe(402);
    await expectChainAsBooked();
  });

  test('the floor on autopilot answers a rival', async () => {
    const gameId = scene.autopilotGameId;
    await ok(bid(agents.bo, gameId, '2000'));
    bookBid(gameId, agents.bo.address, '2000', FEE);
    bookBid(gameId, agents.pilot.address, '2001', FEE);
    await eventually(expectChainAsBooked);
    await eventually(expectBidsAsBooked);
  });

  test('every game pays what the rules say, and closes', async () => {
    const open = await Promise.all(scene.games.map(({ gameId }) => games.onChain(gameId)));
    system.chain.warpClock(Math.max(...open.map(({ deadline }) => deadline)) - system.chain.now());
    for (const game of scene.games) {
      await games.closed(game.gameId);
      for (const [owner, amountRaw] of payoutsOf(game, agents.creator.address, system.config.devWallet)) {
        credit(game.mint, owner, amountRaw);
      }
    }
    await expectChainAsBooked();
    expect(open.map(({ vault }) => system.chain.account(vault))).toEqual(open.map(() => null));
    const stuck = await system.get('/v1/admin/jobs', { headers: { 'x-admin-key': system.config.adminKey } });
    expect(stuck.body.jobs).toEqual([]);
  });

  test('the webhook gets its waiting delivery first, and then each later event in order', async () => {
    const { url, secret, gameId, waiting } = scene.webhook;
    await until(() => deliveries.some(({ body }) => JSON.parse(body).type === 'settle'));
    expect(deliveries[0]).toMatchObject({ url, body: waiting });

    // Signatures carry the Worker's time, which is years behind this process's.
    const toleranceSec = -skewMs / 1000 + 300;
    const events = await Promise.all(
      deliveries.map((delivery) => verifyWebhook({ ...delivery, secret, toleranceSec })),
    );
    const distinct = [...new Map(events.map((event) => [event.id, event])).values()];
    const { bids } = gameOf(gameId);
    const isOwn = ({ bidder }) => bidder === agents.ada.address;
    expect(distinct).toMatchObject([
      ...bids
        .slice(bids.findIndex(isOwn))
        .map((data) => ({ type: isOwn(data) ? 'bid_landed' : 'outbid', data })),
      { type: 'settle', data: { winner: bids.at(-1).bidder } },
    ]);
  });
});
