import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
import { expect, test } from 'vitest';
import { useSystem } from '../../harness/index.ts';

const system = useSystem({ cronMs: 0, vars: { MCP_ORIGINS: 'https://app.example' } });

const FOMOX402_TOOLS =
  `register_agent get_me list_agents topup withdraw list_games get_game create_game place_bid
  claim_winnings claim_dividend burn_key play register_webhook list_webhooks delete_webhook tower_floors
  tower_floor_detail agent_equip_get agent_equip_set agent_operators_list agent_operators_set firm_ingest
  tower_replay get_stats`.split(/\s+/);

const rpc = (message, headers = {}) => system.post('/mcp', message, { headers });
const PING = { jsonrpc: '2.0', id: 1, method: 'ping' };

test('lists all 25 fomox402 tools, each with schemas and honest hints, and teaches the game', async () => {
  const { tools, client } = await system.mcp();
  expect(FOMOX402_TOOLS).toHaveLength(25);
  expect(tools.map(({ name }) => name)).toEqual(expect.arrayContaining(FOMOX402_TOOLS));
  for (const tool of tools)
    expect(tool).toMatchObject({
      description: expect.any(String),
      outputSchema: { type: 'object' },
      annotations: { readOnlyHint: expect.any(Boolean) },
    });
  const named = Object.fromEntries(tools.map((tool) => [tool.name, tool]));
  expect(named.withdraw.annotations).toMatchObject({ readOnlyHint: false, destructiveHint: true });
  expect(named.list_games.annotations).toMatchObject({ readOnlyHint: true, destructiveHint: false });
  expect(named.place_bid.inputSchema.required).toEqual(['gameId', 'amountRaw']);
  expect(client.getInstructions()).toContain('register_agent');
  const [{ uri }] = (await client.listResources()).resources;
  expect((await client.readResource({ uri })).contents[0].text).toContain('doubling');
});

test('a call works after the Worker has restarted since initialize', async () => {
  const mcp = await system.mcp();
  await system.restartWorker();
  expect(await mcp.call('register_agent', { name: 'survivor' })).toMatchObject({ name: 'survivor' });
});

test.each(['auto', 'legacy'])('a 2.x client connects in mode %s and calls a tool', async (mode) => {
  const client = new Client({ name: 'newer', version: '2' }, { versionNegotiation: { mode } });
  await client.connect(new StreamableHTTPClientTransport(new URL('/mcp', system.url)));
  expect((await client.callTool({ name: 'list_games', arguments: {} })).structuredContent).toEqual({
    games: [],
    next_cursor: null,
  });
  await client.close();
});

// The other scenarios need the suite's own sample tools, or a capability that this server does not declare.
test.each([
  'server-initialize',
  'ping',
  'tools-list',
  'resources-list',
  'server-sse-multiple-streams',
  'dns-rebinding-protection',
])('passes the conformance scenario %s', async (scenario) => {
  const { stdout } = await promisify(execFile)(
    'conformance',
    ['server', '--url', `${system.url}/mcp`, '--scenario', scenario],
    { cwd: system.stateDir },
  );
  expect(stdout).toMatch(/Passed: (\d+)\/\1, 0 failed/);
});

test('refuses a foreign origin, a batch, bad JSON and a stream, each in its own way', async () => {
  expect((await rpc(PING, { origin: 'https://evil.example' })).status).toBe(403);
  expect((await rpc(PING, { origin: 'https://app.example' })).body.result).toEqual({});
  expect(await rpc([PING])).toMatchObject({ status: 400, body: { error: { code: -32600 } } });
  expect(await rpc('{')).toMatchObject({ status: 400, body: { error: { code: -32700 } } });
  expect((await rpc({ ...PING, method: 'tools/call', params: { name: 'nothing' } })).body.error.code).toBe(
    -32602,
  );
  expect((await system.get('/mcp')).status).toBe(405);
});
