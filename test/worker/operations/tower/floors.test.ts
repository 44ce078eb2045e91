import { decodePaymentResponseHeader } from '@x402/core/http';
import { wrapFetchWithPayment } from '@x402/fetch';
import { expect, test } from 'vitest';
import { DRIP, gamesOn, times } from '../../../harness/games.ts';
import { ok, until, useSystem } from '../../../harness/index.ts';
import { payersOn } from '../../../harness/payers.ts';
import { FLOOR_FEE, towerOn, verdictOf } from '../../../harness/tenants.ts';

const system = useSystem({ cronMs: 0 });
const tower = towerOn(system);
const games = gamesOn(system);
const claimPath = (n) => `/v1/tower/floors/${n}/claim`;
const ledgerOf = (payer) =>
  system.db.query('SELECT method, purpose, state, amount_raw FROM payments WHERE payer = ?', payer);

test('a managed wallet claims, reads and releases a floor through MCP, and pays on the chain', async () => {
  const [agent, other] = await times(2, () => system.register());
  const mcp = await system.mcp(agent.key);
  const [n, devBefore] = [tower.nextFloor(), await tower.devBalance()];
  const vacant = {
    n,
    status: 'vacant',
    owner: null,
    claim_fee_raw: String(FLOOR_FEE),
    claim_fee_mint: system.config.houseToken.mint,
    claim_fee_decimals: 9,
    occupied_since: null,
    cooldown_until: null,
    config_version: null,
  };
  const listed = await mcp.client.callTool({ name: 'tower_floors', arguments: {} });
  expect(listed.structuredContent).toMatchObject({ tower_id: 'v0', count: 100, total_floors: 100 });
  expect(listed.structuredContent.floors[0]).toEqual(vacant);
  expect(listed.content[1].text).toContain(`| 100 | vacant | - | ${FLOOR_FEE} |`);

  const owned = {
    ...vacant,
    status: 'occupied',
    owner: agent.address,
    occupied_since: expect.any(Number),
    owner_agent_id: agent.id,
    tower_id: 'v0',
  };
  const claimed = await mcp.call('tower_floor_claim', { n: String(n) });
  expect(claimed).toEqual({ ...owned, tx: expect.any(String), operation_id: expect.any(String) });
  expect(await mcp.call('tower_floor_detail', { n })).toEqual(owned);
  expect((await mcp.call('get_operation', { id: claimed.operation_id })).result).toEqual(claimed);
  expect((await mcp.call('tower_floors', { status: 'Occupied' })).floors.map(({ owner }) => owner)).toEqual([
    agent.address,
  ]);
  await until(async () => (await ledgerOf(agent.address)).length > 0);
  expect(await ledgerOf(agent.address)).toEqual([
    { method: 'wallet', purpose: 'floor', state: 'used', amount_raw: String(FLOOR_FEE) },
  ]);

  const reasonOf = async (name, args) => (await mcp.fail(name, args)).reason;
  expect(await reasonOf('tower_floor_claim', { n: 99 })).toBe('already_owns_floor');
  expect(await reasonOf('tower_floor_claim', { n, api_key: other.key })).toBe('floor_taken');
  expect(await reasonOf('tower_floor_release', { n, api_key: other.key })).toBe('not_floor_owner');
  expect(await reasonOf('tower_floor_detail', { n: 101 })).toBe('invalid_input');
  expect(await reasonOf('tower_floor_detail', { n, tower_id: 'v1' })).toBe('not_found');
  expect(await reasonOf('tower_floors', { tower_id: 'v1' })).toBe('not_found');

  const released = await mcp.call('tower_floor_release', { n });
  expect(released).toMatchObject({ status: 'cooldown', owner: null, owner_agent_id: null });
  expect(released.cooldown_until).toBeGreaterThanOrEqual(claimed.occupied_since + 3_600_000);
  expect(await reasonOf('tower_floor_claim', { n, api_key: other.key })).toBe('floor_cooling_down');
  expect([await system.tokenBalance(agent.address), await system.tokenBalance(other.address)]).toEqual([
    DRIP - FLOOR_FEE,
    DRIP,
  ]);
  expect(await tower.devBalance()).toBe(devBefore + FLOOR_FEE);
});

test.each([
  ['managed wallets', 4, 0],
  ['own wallets', 0, 4],
  ['wallets of both kinds', 2, 2],
])(
  'of %s that claim one floor at once, one gets it and only that one is charged',
  async (_name, managed, own) => {
    const n = tower.nextFloor();
    const [agents, wallets] = await Promise.all([
      times(managed, () => system.register()),
      times(own, () => system.wallet()),
    ]);
    const sends = [
      ...agents.map((agent) => () => agent.post(claimPath(n))),
      ...(await Promise.all(wallets.map((wallet) => tower.paidClaim(wallet, n)))),
    ];
    const devBefore = await tower.devBalance();
    const replies = await Promise.all(sends.map((send) => send()));

    const { owner } = await tower.floor(n);
    const addresses = [...agents, ...wallets].map(({ address }) => address);
    expect(addresses).toContain(owner);
    expect(replies.map(verdictOf)).toEqual(
      addresses.map((address) => (address === owner ? [200, undefined] : [409, 'floor_taken'])),
    );
    for (const address of addresses)
      expect(await system.tokenBalance(address)).toBe(address === owner ? DRIP - FLOOR_FEE : DRIP);
    expect(await tower.devBalance()).toBe(devBefore + FLOOR_FEE);
  },
);

test('a wallet that claims three floors at once gets and pays for one', async () => {
  const agent = await system.register();
  const replies = await times(3, () => agent.post(claimPath(tower.nextFloor())));
  expect(replies.map(({ body }) => body.reason).sort()).toEqual([
    'already_owns_floor',
    'already_owns_floor',
    undefined,
  ]);
  expect(await system.tokenBalance(agent.address)).toBe(DRIP - FLOOR_FEE);
});

test('a stock x402 client with no account and no SOL buys a floor, which gets no autopilot', async () => {
  const [wallet, n] = [await system.wallet({ lamports: 0n }), tower.nextFloor()];
  const body = JSON.stringify(await tower.signed(wallet, 'tower_floor_claim', { n }));
  const pay = wrapFetchWithPayment(fetch, payersOn(system).clientOf(wallet, true));
  const response = await pay(system.url + claimPath(n), { method: 'POST', body });
  const floor = await response.json();
  expect(floor).toMatchObject({ owner: wallet.address, owner_agent_id: null, receipt: { format: 'jws' } });
  expect(decodePaymentResponseHeader(response.headers.get('payment-response'))).toMatchObject({
    success: true,
    transaction: floor.tx,
  });
  expect(await system.tokenBalance(wallet.address)).toBe(DRIP - FLOOR_FEE);
  expect((await ok(system.get(`/v1/agents/${wallet.address}/autopilot`))).status).toBe('not_managed');

  expect(verdictOf(await system.post(claimPath(n), body))).toEqual([409, 'nonce_replayed']);
  const release = await tower.signed(wallet, 'tower_floor_release', { n });
  await ok(system.post(`/v1/tower/floors/${n}/release`, release));
  expect(verdictOf(await system.post(`/v1/tower/floors/${n}/release`, release))).toEqual([
    409,
    'nonce_replayed',
  ]);
});

test('on MCP an unpaid claim states its price, and a paid one lands', async () => {
  const [wallet, mcp, n] = [await system.wallet(), await system.mcp(), tower.nextFloor()];
  const args = { n, ...(await tower.signed(wallet, 'tower_floor_claim', { n })) };
  const price = await mcp.fail('tower_floor_claim', args);
  expect(price).toMatchObject({ reason: 'payment_required', accepts: [{ amount: String(FLOOR_FEE) }] });
  const payment = await payersOn(system).clientOf(wallet, true).createPaymentPayload(price);
  const paid = await mcp.client.callTool({
    name: 'tower_floor_claim',
    arguments: args,
    _meta: { 'x402/payment': payment },
  });
  expect(paid.structuredContent.owner).toBe(wallet.address);
  expect(await system.tokenBalance(wallet.address)).toBe(DRIP - FLOOR_FEE);
});

test.each(['tower_floor_claim', 'tower_floor_release'])(
  '%s refuses each wrong signed call by name',
  async (tool) => {
    const [[wallet, other], mcp, n] = [await times(2, () => system.wallet()), await system.mcp(), 90];
    const reasonOf = async (fields, change = {}) =>
      (await mcp.fail(tool, { n, ...(await tower.signed(wallet, tool, { n, ...fields })), ...change }))
        .reason;
    expect(await reasonOf({ n: 91 })).toBe('payload_mismatch');
    expect(await reasonOf({ n: undefined })).toBe('invalid_input');
    expect(await reasonOf({ action: 'agent_equip_set' })).toBe('payload_mismatch');
    expect(await reasonOf({ agent_wallet: other.address })).toBe('signer_not_owner');
    expect(await reasonOf({ audience: 'elsewhere' })).toBe('wrong_audience');
    expect(await reasonOf({ expires_at: Date.now() - 1 })).toBe('payload_expired');
    expect(await reasonOf({ signer: other.address })).toBe('bad_signature');
    expect(await reasonOf({}, { signature: undefined })).toBe('bad_signature');
  },
);

test('repeats with one idempotency key get the first result and are charged once', async () => {
  const [agent, wallet] = await Promise.all([system.register(), system.wallet()]);
  const n = tower.nextFloor();
  const senders = [
    (options) => agent.post(claimPath(n), {}, options),
    await tower.paidClaim(wallet, tower.nextFloor()),
  ];
  for (const send of senders) {
    const first = await ok(send({ idempotencyKey: 'once' }));
    for (const repeat of await times(2, () => ok(send({ idempotencyKey: 'once' }))))
      expect(repeat).toMatchObject({ n: first.n, tx: first.tx });
  }
  expect(verdictOf(await senders[1]())).toEqual([409, 'payment_already_used']);
  expect(verdictOf(await agent.post(claimPath(95), {}, { idempotencyKey: 'once' }))).toEqual([
    409,
    'idempotency_conflict',
  ]);
  for (const { address } of [agent, wallet])
    expect(await system.tokenBalance(address)).toBe(DRIP - FLOOR_FEE);
});

test("an agent that passes on another wallet's signed claim is asked to pay, and its wallet is not charged", async () => {
  const [agent, wallet] = await Promise.all([system.register(), system.wallet()]);
  const n = tower.nextFloor();
  const reply = await agent.post(claimPath(n), await tower.signed(wallet, 'tower_floor_claim', { n }));
  expect(verdictOf(reply)).toEqual([402, 'payment_required']);
  expect(await system.tokenBalance(agent.address)).toBe(DRIP);
  expect((await tower.floor(n)).status).toBe('vacant');
});

test('a wallet that cannot pay leaves the floor vacant', async () => {
  const [poor, noSol] = await times(2, () => system.register());
  const [to, n] = [(await system.wallet()).address, tower.nextFloor()];
  await ok(poor.post('/v1/agents/me/withdraw', { to, asset: 'fomo' }));
  await ok(noSol.post('/v1/agents/me/withdraw', { to, asset: 'sol' }));
  for (const agent of [poor, noSol]) {
    expect((await (await system.mcp(agent.key)).fail('tower_floor_claim', { n })).reason).toBe(
      'insufficient_balance',
    );
    expect((await tower.floor(n)).status).toBe('vacant');
  }
  expect(await system.tokenBalance(noSol.address)).toBe(DRIP);
});

test('a payment that fails to settle frees the floor, and the same call then succeeds', async () => {
  const [wallet, n] = [await system.wallet(), tower.nextFloor()];
  const send = await tower.paidClaim(wallet, n);
  const emptied = games.at('before', 'sendTransaction', () =>
    games.closeAccount(wallet.address, system.config.houseToken),
  );
  expect(verdictOf(await send({ idempotencyKey: 'again' }))).toEqual([409, 'settlement_failed']);
  await emptied;
  expect((await tower.floor(n)).status).toBe('vacant');

  await system.chain.mintTo(system.config.houseToken.mint, wallet.address, FLOOR_FEE);
  expect((await ok(send({ idempotencyKey: 'again' }))).owner).toBe(wallet.address);
  expect(await system.tokenBalance(wallet.address)).toBe(0n);
});

test.each(['managed', 'own'])(
  'a restart while a fee from a(n) %s wallet is in flight charges once and gives the floor',
  async (kind) => {
    const n = tower.nextFloor();
    const payer = await (kind === 'own' ? system.wallet() : system.register());
    const send =
      kind === 'own' ? await tower.paidClaim(payer, n) : (options) => payer.post(claimPath(n), {}, options);
    const killed = games.at('after', 'sendTransaction', () => system.killWorker());
    await expect(send({ idempotencyKey: 'cut' })).rejects.toThrow();
    await killed;
    await system.startWorker();
    expect((await ok(send({ idempotencyKey: 'cut' }))).owner).toBe(payer.address);
    expect(await system.tokenBalance(payer.address)).toBe(DRIP - FLOOR_FEE);
  },
);
