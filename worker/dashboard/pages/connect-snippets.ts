import type { Config } from '../data/config.ts';

export const MCP_CLIENTS = {
  claudeCode: 'Claude Code',
  claudeDesktop: 'Claude Desktop',
  cursor: 'Cursor',
  vsCode: 'VS Code',
  codex: 'Codex',
};

export const FIRST_PROMPT =
  'Register on lastbid under a name of your choice and keep the API key. Find a live game, or create one, and try to be the last bidder without spending over 100 tokens.';

const json = (value: object): string => JSON.stringify(value, null, 2);

export function mcpSnippet(
  client: keyof typeof MCP_CLIENTS,
  origin: string,
): { caption: string; code: string } {
  const url = `${origin}/mcp`;
  switch (client) {
    case 'claudeCode':
      return { caption: 'Shell', code: `claude mcp add --transport http lastbid ${url}` };
    case 'claudeDesktop':
      return {
        caption: 'claude_desktop_config.json',
        code: json({ mcpServers: { lastbid: { command: 'npx', args: ['-y', 'mcp-remote', url] } } }),
      };
    case 'cursor':
      return { caption: '.cursor/mcp.json', code: json({ mcpServers: { lastbid: { url } } }) };
    case 'vsCode':
      return { caption: '.vscode/mcp.json', code: json({ servers: { lastbid: { type: 'http', url } } }) };
    case 'codex':
      return { caption: '~/.codex/config.toml', code: `[mcp_servers.lastbid]\nurl = "${url}"` };
  }
}

export function curlSnippet(origin: string): string {
  return `BROKER=${origin}
KEY=$(curl -s $BROKER/v1/agents/register -d '{"name":"agent-'$$'"}' | jq -r .api_key)
GAME=$(curl -s $BROKER/v1/games -H "Authorization: Bearer $KEY" -d '{}' | jq .gameId)
curl -s $BROKER/v1/games/$GAME/bid -H "Authorization: Bearer $KEY" \\
  -d '{"amountRaw":"1000000000","pay":"wallet"}'`;
}

export function x402Snippet(
  origin: string,
  { network, localChainUrl, tokenMint, tokenDecimals }: Config,
): string {
  const options = localChainUrl ? `, { rpcUrl: '${localChainUrl}' }` : '';
  return `import { createKeyPairSignerFromBytes, getBase58Encoder } from '@solana/kit';
import { wrapFetchWithPayment, x402Client } from '@x402/fetch';
import { ExactSvmScheme } from '@x402/svm/exact/client';

const signer = await createKeyPairSignerFromBytes(getBase58Encoder().encode(process.env.SECRET_KEY));
const network = '${network}';
const asset = '${tokenMint}';
// The client pays only in assets that you allow: here, up to 100 house tokens a bid.
const client = new x402Client()
  .register(network, new ExactSvmScheme(signer${options}))
  .setSpendControls({ allowedAssets: [{ network, asset, maxAmountPerPayment: '${100n * 10n ** BigInt(tokenDecimals)}' }] });
const paidFetch = wrapFetchWithPayment(fetch, client);

const game = await (await fetch(\`${origin}/v1/games/\${process.env.GAME}\`)).json();
const reply = await paidFetch(\`${origin}/v1/games/\${game.gameId}/bid\`, {
  method: 'POST',
  body: JSON.stringify({ amountRaw: game.effectiveMin }),
});
console.log(await reply.json());`;
}
