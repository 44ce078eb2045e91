import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { describe, expect, onTestFinished, test } from 'vitest';
import { CLI, startCli } from '../../harness/cli.ts';
import { useSystem } from '../../harness/index.ts';

describe('the bridge to a broker', () => {
  const system = useSystem();

  async function bridge(env = {}, url = system.url) {
    const client = new Client({ name: 'stdio-test', version: '1' });
    const args = [CLI, 'mcp', '--url', url];
    await client.connect(
      new StdioClientTransport({ command: process.execPath, args, env, stderr: 'ignore' }),
    );
    onTestFinished(() => client.close());
    const call = (name, input = {}) => client.callTool({ name, arguments: input });
    return { client, call, me: async () => (await call('get_me')).structuredContent?.address };
  }

  test("offers the broker's own tools and instructions", async () => {
    const { client, call } = await bridge({}, `${system.url}/mcp/`);
    const direct = await system.mcp();
    expect((await client.listTools()).tools).toEqual(direct.tools);
    expect(client.getInstructions()).toBe(direct.client.getInstructions());
    expect((await call('get_me')).isError).toBe(true);
  });

  test.each(['LASTBID_API_KEY', 'FOMOX402_API_KEY'])('acts as the agent whose key is in %s', async (name) => {
    const agent = await system.register();
    expect(await (await bridge({ [name]: agent.key })).me()).toBe(agent.address);
  });

  test('goes on with the new key after rotate_key', async () => {
    const agent = await system.register();
    const { call, me } = await bridge({ LASTBID_API_KEY: agent.key });
    await call('rotate_key');
    expect((await agent.get('/v1/agents/me')).status).toBe(401);
    expect(await me()).toBe(agent.address);
  });

  test('reports a broker that is down, and works again when it is back', async () => {
    const agent = await system.register();
    const { me } = await bridge({ LASTBID_API_KEY: agent.key });
    await system.killWorker();
    await expect(me()).rejects.toThrow('No answer from the broker');
    await system.startWorker();
    expect(await me()).toBe(agent.address);
  });
});

test("a firm's secret becomes an HMAC and is never sent, and replies are written before the bridge exits", async () => {
  const received = [];
  const server = createServer(async (request, response) => {
    const message = JSON.parse(await text(request));
    received[message.id] = message.params.arguments;
    response.setHeader('content-type', 'application/json');
    response.end(JSON.stringify({ jsonrpc: '2.0', id: message.id, result: { content: [] } }));
  }).listen(0, '127.0.0.1');
  onTestFinished(() => server.close());
  await once(server, 'listening');

  const event = { type: 'move', game: 'g', data: { z: 1e21, a: 'é' } };
  const calls = [
    { firm_id: 'f', event, secret: 'hush' },
    { firm_id: 'f', secret: 'hush' },
    { event, hmac: 'mine' },
  ];
  const lines = calls.map((input, id) =>
    JSON.stringify({
      jsonrpc: '2.0',
      id,
      method: 'tools/call',
      params: { name: 'firm_ingest', arguments: input },
    }),
  );
  const { child, ended } = startCli(['mcp', '--url', `http://127.0.0.1:${server.address().port}`]);
  child.stdin.end(`{"secret": hush}\n${lines.join('\n')}\n`);
  const { code, output } = await ended;

  const hmac = createHmac('sha256', 'hush')
    .update('{"data":{"a":"é","z":1e+21},"game":"g","type":"move"}')
    .digest('hex');
  expect(received).toEqual([{ firm_id: 'f', event, hmac }, { firm_id: 'f' }, { event, hmac: 'mine' }]);
  expect(output.match(/"result"/g)).toHaveLength(3);
  expect(output).not.toContain('hush');
  expect(code).toBe(0);
});
