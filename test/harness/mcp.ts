import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import type { CallToolResult } from '@modelcontextprotocol/sdk/types.js';
import type { Json } from './rest.ts';

export type Mcp = Awaited<ReturnType<typeof connectMcp>>;

/** The official client. It lists the tools first, which makes it check each result against its output schema. */
export async function connectMcp(baseUrl: string, key?: string) {
  const client = new Client({ name: 'lastbid-tests', version: '1' });
  const headers: Record<string, string> = key ? { authorization: `Bearer ${key}` } : {};
  await client.connect(
    new StreamableHTTPClientTransport(new URL('/mcp', baseUrl), { requestInit: { headers } }),
  );
  const { tools } = await client.listTools();

  async function attempt(name: string, args: Record<string, unknown>) {
    const result = (await client.callTool({ name, arguments: args })) as CallToolResult;
    const [first] = result.content;
    return { result, text: first?.type === 'text' ? first.text : '' };
  }

  return {
    client,
    tools,
    /** The structured result of a call that has to succeed. */
    async call(name: string, args: Record<string, unknown> = {}): Promise<Json> {
      const { result, text } = await attempt(name, args);
      if (result.isError) throw new Error(`${name} failed: ${text}`);
      return result.structuredContent;
    },
    /** The error body of a call that has to fail. */
    async fail(name: string, args: Record<string, unknown> = {}): Promise<Json> {
      const { result, text } = await attempt(name, args);
      if (!result.isError) throw new Error(`${name} was meant to fail, and gave: ${text}`);
      return JSON.parse(text);
    },
  };
}
