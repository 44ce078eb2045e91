import { randomBytes } from 'node:crypto';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { CallToolResultSchema } from '@modelcontextprotocol/sdk/types.js';
import { type ErrorBody, Refusal } from '../../../schema/errors.ts';
import { VERSION } from '../../../schema/settings.ts';

type Args = Record<string, unknown>;

export type Agent = {
  name: string;
  address: string;
  /** Calls a tool with the agent's key. A tool's error is thrown as a `Refusal`. */
  call<Result>(tool: string, args?: Args): Promise<Result>;
  close(): Promise<void>;
};

async function connect(url: string, headers: Record<string, string> = {}): Promise<Client> {
  const client = new Client({ name: 'lastbid-demo', version: VERSION });
  await client.connect(new StreamableHTTPClientTransport(new URL('/mcp', url), { requestInit: { headers } }));
  return client;
}

async function callTool<Result>(client: Client, name: string, args: Args = {}): Promise<Result> {
  const result = CallToolResultSchema.parse(await client.callTool({ name, arguments: args }));
  if (!result.isError) return result.structuredContent as Result;
  const [first] = result.content;
  throw Refusal.of(JSON.parse(first?.type === 'text' ? first.text : '') as ErrorBody);
}

/** Registers a new agent. A known name would come back without its key, so each run adds a suffix. */
export async function joinAs(url: string, role: string): Promise<Agent> {
  const visitor = await connect(url);
  const { name, address, api_key } = await callTool<{ name: string; address: string; api_key: string }>(
    visitor,
    'register_agent',
    { name: `${role}-${randomBytes(2).toString('hex')}` },
  ).finally(() => visitor.close());
  const client = await connect(url, { authorization: `Bearer ${api_key}` });
  return { name, address, call: (tool, args) => callTool(client, tool, args), close: () => client.close() };
}
