import { generateKeyPairSigner } from '@solana/kit';
import { beforeAll, expect, test } from 'vitest';
import { times } from '../../../harness/games.ts';
import { ok, useSystem } from '../../../harness/index.ts';
import { signText, towerOn, verdictOf } from '../../../harness/tenants.ts';

const system = useSystem({ cronMs: 0 });
const tower = towerOn(system);
const CONFIG = {
  strategy: 'sniper',
  max_bid_raw: '18446744073709551615',
  cooldown_sec: 5,
  aggression_bps: 250,
  custom: {},
};
const keys = (count) => times(count, () => generateKeyPairSigner());
const configPath = ({ address }) => `/v1/agents/${address}/config`;
let mcp;

beforeAll(async () => {
  mcp = await system.mcp();
});

async function equip(signer, owner, fields = {}) {
  const agent_wallet = owner.address;
  return {
    agent_wallet,
    ...(await tower.signed(signer, 'agent_equip_set', {
      agent_wallet,
      expected_version: 0,
      config: CONFIG,
      ...fields,
    })),
  };
}

async function operators(signer, owner, fields) {
  const agent_wallet = owner.address;
  return {
    agent_wallet,
    ...(await tower.signed(signer, 'agent_operators_set', { agent_wallet, ...fields })),
  };
}

test('a config is not found until it is set, and then reads back as written', async () => {
  const [owner] = await keys(1);
  const agent_wallet = owner.address;
  expect(await mcp.fail('agent_equip_get', { agent_wallet })).toMatchObject({
    error: 'equip_get_failed',
    reason: 'not_found',
  });
  const set = await mcp.call('agent_equip_set', await equip(owner, owner));
  expect(set).toEqual({
    agent_wallet,
    version: 1,
    updated_at: expect.any(Number),
    updated_by: agent_wallet,
    config: CONFIG,
  });
  expect(await mcp.call('agent_equip_get', { agent_wallet })).toEqual(set);
  expect(await mcp.fail('agent_equip_set', await equip(owner, owner))).toMatchObject({
    error: 'equip_set_failed',
    reason: 'version_mismatch',
    details: { version: 1 },
  });
});

test('of writers that send one expected_version, one wins and the others get 409', async () => {
  const [owner] = await keys(1);
  const calls = await times(6, (cooldown_sec) =>
    equip(owner, owner, { config: { ...CONFIG, cooldown_sec } }),
  );
  const replies = await Promise.all(calls.map((call) => system.post(configPath(owner), call)));
  const winner = replies.findIndex(({ status }) => status === 200);
  expect(replies.toSpliced(winner, 1).map(verdictOf)).toEqual(Array(5).fill([409, 'version_mismatch']));
  expect(await ok(system.get(configPath(owner)))).toMatchObject({
    version: 1,
    config: { cooldown_sec: winner },
  });
});

test('a signed payload serves once, even across a restart, and for no other wallet, action or broker', async () => {
  const [owner, other] = await keys(2);
  await mcp.call(
    'agent_operators_set',
    await operators(other, other, { op: 'add', operator: owner.address }),
  );
  const { agent_wallet: _named, ...call } = await equip(owner, owner, { op: 'add', operator: other.address });
  expect(verdictOf(await system.post(configPath(other), call))).toEqual([400, 'payload_mismatch']);
  expect(verdictOf(await system.post(`/v1/agents/${owner.address}/operators`, call))).toEqual([
    400,
    'payload_mismatch',
  ]);
  const foreign = await equip(owner, owner, { audience: 'another-broker' });
  expect(verdictOf(await system.post(configPath(owner), foreign))).toEqual([401, 'wrong_audience']);

  const copies = await times(3, () => system.post(configPath(owner), call));
  expect(copies.map(verdictOf).sort()).toEqual([
    [200, undefined],
    [409, 'nonce_replayed'],
    [409, 'nonce_replayed'],
  ]);
  await system.restartWorker();
  expect(verdictOf(await system.post(configPath(owner), call))).toEqual([409, 'nonce_replayed']);
});

test('an operator may set the config but not the operators, and its payloads die with its removal', async () => {
  const [owner, operator, stranger] = await keys(3);
  const agent_wallet = owner.address;
  expect(await mcp.call('agent_operators_list', { agent_wallet })).toEqual({
    agent_wallet,
    owner: agent_wallet,
    operators: [],
    count: 0,
  });
  expect((await mcp.fail('agent_equip_set', await equip(operator, owner))).reason).toBe(
    'signer_not_authorized',
  );

  const list = await mcp.call(
    'agent_operators_set',
    await operators(owner, owner, { op: 'add', operator: operator.address }),
  );
  expect(list.operators).toEqual([
    { wallet: operator.address, role: 'operator', added_at: expect.any(Number), added_by: agent_wallet },
  ]);
  expect(await mcp.call('agent_operators_list', { agent_wallet })).toEqual(list);
  expect((await mcp.call('agent_equip_set', await equip(operator, owner))).updated_by).toBe(operator.address);
  expect(
    await mcp.fail(
      'agent_operators_set',
      await operators(operator, owner, { op: 'add', operator: stranger.address }),
    ),
  ).toMatchObject({
    error: 'operators_set_failed',
    reason: 'signer_not_owner',
  });

  const signedBefore = await equip(operator, owner, { expected_version: 1 });
  await mcp.call(
    'agent_operators_set',
    await operators(owner, owner, { op: 'remove', operator: operator.address }),
  );
  expect(verdictOf(await system.post(configPath(owner), signedBefore))).toEqual([
    403,
    'signer_not_authorized',
  ]);
});

test('a wallet has at most 16 operators, and set keeps those that stay', async () => {
  const [owner, ...others] = await keys(18);
  const [extra, ...sixteen] = others.map(({ address }) => address);
  const full = await mcp.call(
    'agent_operators_set',
    await operators(owner, owner, { op: 'set', operators: sixteen }),
  );
  expect(full.count).toBe(16);
  expect(
    (await mcp.fail('agent_operators_set', await operators(owner, owner, { op: 'add', operator: extra })))
      .reason,
  ).toBe('limit_reached');
  const two = await mcp.call(
    'agent_operators_set',
    await operators(owner, owner, { op: 'set', operators: [extra, extra, full.operators[3]] }),
  );
  expect(two.operators).toEqual([full.operators[3], expect.objectContaining({ wallet: extra })]);
  expect(
    (await mcp.call('agent_operators_set', await operators(owner, owner, { op: 'set', operators: [] })))
      .count,
  ).toBe(0);
});

test.each([
  ['agent_equip_set', equip],
  [
    'agent_operators_set',
    (signer, owner, fields) => operators(signer, owner, { op: 'set', operators: [], ...fields }),
  ],
])('%s refuses each wrong signed call by name', async (tool, make) => {
  const [owner, other] = await keys(2);
  const reasonOf = async (fields, change = {}) =>
    (await mcp.fail(tool, { ...(await make(owner, owner, fields)), ...change })).reason;
  const good = await make(owner, owner, {});
  for (const signature of [good.signature, 'abc', '0OIl', undefined])
    expect(await reasonOf({}, { signature })).toBe('bad_signature');
  expect(await reasonOf({ signer: other.address })).toBe('bad_signature');
  expect(await reasonOf({ audience: 'elsewhere' })).toBe('wrong_audience');
  expect(await reasonOf({ action: 'withdraw' })).toBe('payload_mismatch');
  expect(await reasonOf({ expires_at: Date.now() - 1 })).toBe('payload_expired');
  expect(await reasonOf({ expires_at: Date.now() + 3_600_000 })).toBe('invalid_input');
  expect(await reasonOf({ nonce: undefined })).toBe('invalid_input');
  await mcp.call(tool, good);
  expect((await mcp.fail(tool, good)).reason).toBe('nonce_replayed');
});

test('a payload from another RFC 8785 implementation verifies, with non-ASCII keys and nested custom', async () => {
  const [owner] = await keys(1);
  const custom = {
    '€': 1e21,
    '😀': [0.000001, { ö: null, '\r': ' a ' }],
    דּ: 'x\u2028',
    10: true,
    9: { $n: '5' },
    deep: { er: [[333333333.3333333]] },
  };
  const config = {
    strategy: ' Defender ',
    max_bid_raw: 500,
    aggression_bps: '7',
    cooldown_sec: null,
    custom,
  };
  const expected = { strategy: 'defender', max_bid_raw: '500', aggression_bps: 7, cooldown_sec: 10, custom };
  expect((await mcp.call('agent_equip_set', await equip(owner, owner, { config }))).config).toEqual(expected);
  await ok(system.post(configPath(owner), await equip(owner, owner, { config, expected_version: '1' })));
  expect((await ok(system.get(configPath(owner)))).config).toEqual(expected);
});

test('keys such as __proto__ are signed and stored as plain keys', async () => {
  const [owner] = await keys(1);
  const { address } = owner;
  const custom = '{"__proto__":{"asset":"bad"},"constructor":1,"toJSON":2}';
  const payload = `{"__proto__":1,"action":"agent_equip_set","agent_wallet":"${address}","audience":"${system.config.vars.AUDIENCE}","config":{"custom":${custom},"strategy":"idle"},"expected_version":0,"expires_at":${Date.now() + 60_000},"nonce":"1","signer":"${address}"}`;
  const signature = await signText(owner, payload);
  const send = (text) => system.post(configPath(owner), `{"payload":${text},"signature":"${signature}"}`);
  expect(verdictOf(await send(payload.replace('"__proto__":1', '"__proto__":2')))).toEqual([
    401,
    'bad_signature',
  ]);
  expect(verdictOf(await send(payload.replace('"constructor":1', '"constructor":1e999')))).toEqual([
    400,
    'invalid_input',
  ]);
  await ok(send(payload));
  expect((await system.get(configPath(owner))).text).toContain(`"custom":${custom}`);
});

test.each([
  [{ strategy: 'sniper' }, 'payload.config.max_bid_raw'],
  [{ ...CONFIG, max_bid_raw: '1.5' }, 'payload.config.max_bid_raw'],
  [{ ...CONFIG, strategy: 'yolo' }, 'payload.config.strategy'],
  [{ ...CONFIG, cooldown: 60 }, 'payload.config'],
  [{ ...CONFIG, custom: { text: 'é'.repeat(2100) } }, 'payload.config.custom'],
  [{ ...CONFIG, custom: { asset: 'gold' } }, 'payload.config.custom.asset'],
])('a bad config is refused by its field (%#)', async (config, field) => {
  const [owner] = await keys(1);
  expect(await mcp.fail('agent_equip_set', await equip(owner, owner, { config }))).toMatchObject({
    reason: 'invalid_input',
    details: { field },
  });
});

test("an API key stands in for its own wallet's signature and for no other", async () => {
  const [agent, other] = await times(2, () => system.register());
  const payload = { expected_version: 0, config: { strategy: 'idle' } };
  expect(verdictOf(await other.post(configPath(agent), { payload }))).toEqual([403, 'signer_not_authorized']);
  expect(
    verdictOf(await other.post(configPath(agent), { payload: { ...payload, signer: agent.address } })),
  ).toEqual([401, 'bad_signature']);
  await ok(agent.post(configPath(agent), { payload }));
  expect((await ok(agent.post('/v1/tower/floors/1/claim'))).config_version).toBe(1);

  await ok(
    agent.post(`/v1/agents/${agent.address}/operators`, { payload: { op: 'add', operator: other.address } }),
  );
  await ok(other.post(configPath(agent), { payload: { ...payload, expected_version: 1 } }));
  expect((await tower.floor(1)).config_version).toBe(2);
  const release = await other.post('/v1/tower/floors/1/release', {
    payload: { agent_wallet: agent.address },
  });
  expect(verdictOf(release)).toEqual([403, 'signer_not_owner']);
});
