import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import { isLoopbackHost } from '../../../schema/settings.ts';
import { parseFlags, urlFlag } from '../flags.ts';
import { relay } from './relay.ts';

export const usage = `lastbid mcp --url URL

Serves a broker's MCP tools on stdio. The agent's key, if it has one, is read from LASTBID_API_KEY or
FOMOX402_API_KEY.

  --url URL   the broker, with or without /mcp`;

export async function run(args: string[]): Promise<void> {
  const endpoint = new URL(parseFlags(args, { url: urlFlag }).url);
  endpoint.pathname = endpoint.pathname.replace(/(\/mcp)?\/*$/, '/mcp');
  const key = process.env.LASTBID_API_KEY?.trim() || process.env.FOMOX402_API_KEY?.trim() || undefined;
  // fetch would quote a key that cannot be a header in its error.
  if (key && !/^[!-~]+$/.test(key))
    throw new Error('The API key in the environment has spaces or odd characters in it.');
  if (endpoint.protocol === 'http:' && !isLoopbackHost(endpoint.hostname)) {
    console.error(`Warning: ${endpoint.origin} is not https, so API keys cross the network in the clear.`);
  }
  // Once stdin ends and the last reply is written, nothing keeps the process alive.
  await relay(new StdioServerTransport(), endpoint, key);
}
