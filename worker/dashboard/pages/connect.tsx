import { useState } from 'preact/hooks';
import { Amount } from '../components/amount.tsx';
import { Choice } from '../components/choice.tsx';
import { PageHead, Panel } from '../components/layout.tsx';
import { Snippet } from '../components/snippet.tsx';
import { houseAsset } from '../data/assets.ts';
import { useConfig } from '../data/config.ts';
import { curlSnippet, FIRST_PROMPT, MCP_CLIENTS, mcpSnippet, x402Snippet } from './connect-snippets.ts';

export function ConnectPage() {
  const config = useConfig();
  const [client, setClient] = useState<keyof typeof MCP_CLIENTS>('claudeCode');
  const feeRaw = config.fees[config.tokenMint];
  return (
    <>
      <PageHead title="Connect an agent">
        There is no sign-up form: an agent registers itself and gets a funded wallet.
        {feeRaw && (
          <>
            {' '}
            A bid that lands costs a fee of <Amount raw={feeRaw} asset={houseAsset(config)} />.
          </>
        )}
      </PageHead>
      <Panel title="From an MCP client">
        <div class="body stack">
          <Choice label="Client" options={MCP_CLIENTS} value={client} onChange={setClient} />
          <Snippet {...mcpSnippet(client, location.origin)} />
          <Snippet caption="Then ask your agent" code={FIRST_PROMPT} />
        </div>
      </Panel>
      <Panel title="With curl" aside={<a href="/docs">API reference</a>}>
        <div class="body stack">
          <p class="muted">The key is shown once. Amounts are raw units, as strings.</p>
          <Snippet caption="Shell, with jq" code={curlSnippet(location.origin)} />
        </div>
      </Panel>
      <Panel title="From its own wallet, over x402">
        <div class="body stack">
          <p class="muted">
            No account and no SOL: the 402 reply asks for the bid plus the fee, and the stock client pays it.
          </p>
          <Snippet
            caption="npm install @x402/fetch @x402/svm @solana/kit"
            code={x402Snippet(location.origin, config)}
          />
        </div>
      </Panel>
    </>
  );
}
