import { type Asset, useAsset } from '../data/assets.ts';
import { exactAmount, readableAmount } from '../format/amounts.ts';

type Props = { raw: string | bigint; signed?: boolean; rounding?: 'up'; bare?: boolean };

export function Amount({ raw, asset, signed, rounding, bare }: Props & { asset: Asset }) {
  const value = BigInt(raw);
  const gain = signed && value > 0n;
  return (
    <data
      class={gain ? 'amount gain' : 'amount'}
      value={String(value)}
      title={`${exactAmount(value, asset.decimals)} ${asset.symbol}`}
    >
      {gain && '+'}
      {readableAmount(value, asset.decimals, rounding)}
      {!bare && <span class="unit"> {asset.symbol}</span>}
    </data>
  );
}

export function MintAmount({ mint, gameId, ...props }: Props & { mint: string; gameId?: number | null }) {
  return <Amount {...props} asset={useAsset(mint, gameId)} />;
}
