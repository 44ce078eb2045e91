import { useConfig } from '../data/config.ts';
import { shortAddress } from '../format/text.ts';

export function ExplorerLink({ kind, id }: { kind: 'tx' | 'address'; id: string | null }) {
  const { localChainUrl, networkName } = useConfig();
  if (!id) return <span class="muted">–</span>;
  const url = new URL(`https://explorer.solana.com/${kind}/${encodeURIComponent(id)}`);
  if (localChainUrl)
    url.search = String(new URLSearchParams({ cluster: 'custom', customUrl: localChainUrl }));
  else if (networkName !== 'mainnet') url.searchParams.set('cluster', networkName);
  return (
    <a
      class="mono outward"
      href={url.href}
      target="_blank"
      rel="noreferrer"
      title={`${id} in Solana Explorer`}
    >
      {shortAddress(id)}
    </a>
  );
}
