/** The request headers and environment variables that have their effect. The payment headers pay in `read-messages.ts`. */
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { ok } from '../../harness/rest.ts';
import type { Checkout } from '../checkout.ts';
import type { Caller } from './caller.ts';
import { framesOf } from './listen.ts';
import type { Snapshot } from './snapshot.ts';

const BRIDGE_KEY_VARIABLES = ['LASTBID_API_KEY', 'FOMOX402_API_KEY'];
const PING = { jsonrpc: '2.0', id: 1, method: 'ping' };

/** Is given a function that makes the header, and tells whether sending it had its effect. */
type Probe = (header: (value: string) => { headers: Record<string, string> }) => Promise<boolean>;

function headerProbes(system: Caller, key: string): Record<string, Probe> {
  return {
    Authorization: async (header) =>
      (await system.get('/v1/agents/me', header(`Bearer ${key}`))).status === 200,
    'X-Admin-Key': async (header) =>
      (await system.post('/v1/admin/firms', { firm_id: 'probe' }, header(system.config.adminKey))).status <
      300,
    async 'Idempotency-Key'(header) {
      const create = () => ok(system.finish('/v1/games', {}, { key, ...header('once') }));
      const [first, second] = [await create(), await create()];
      return first.gameId === second.gameId;
    },
    async 'Last-Event-ID'(header) {
      const url = `${system.url}/v1/stream/tower?last_event_id=0`;
      const [first] = await framesOf(url, (frames) => frames.length > 0, header('1').headers);
      return first.id === '2';
    },
    Origin: async (header) => (await system.post('/mcp', PING, header('null'))).status >= 400,
    'MCP-Protocol-Version': async (header) => (await system.post('/mcp', PING, header('1'))).status === 400,
    async 'Access-Control-Request-Headers'(header) {
      const { headers } = await system.request('OPTIONS', '/v1/games', undefined, header('authorization'));
      return /authorization/i.test(headers.get('access-control-allow-headers'));
    },
  };
}

async function bridgeSignsIn(checkout: Checkout, url: string, env: Record<string, string>): Promise<boolean> {
  const client = new Client({ name: 'release', version: '1' });
  const args = [checkout.path('cli'), 'mcp', '--url', url];
  try {
    await client.connect(new StdioClientTransport({ command: process.execPath, args, env }));
    return !(await client.callTool({ name: 'get_me', arguments: {} })).isError;
  } finally {
    await client.close();
  }
}

export async function readInputs(checkout: Checkout, system: Caller): Promise<Snapshot['inputs']> {
  const { key } = await system.newAgent('prober');
  const inputs: Snapshot['inputs'] = { 'request header': [], 'bridge variable': [] };
  for (const [name, probe] of Object.entries(headerProbes(system, key))) {
    if (await probe((value) => ({ headers: { [name]: value } }))) inputs['request header'].push(name);
  }
  for (const name of BRIDGE_KEY_VARIABLES) {
    if (await bridgeSignsIn(checkout, system.url, { [name]: key })) inputs['bridge variable'].push(name);
  }
  return inputs;
}
