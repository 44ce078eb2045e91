import { useEffect } from 'preact/hooks';
import type { GameView } from '../../../schema/shapes.ts';
import { shortAddress } from '../format/text.ts';
import { api } from './api.ts';
import { type Config, useConfig } from './config.ts';
import { createStore, useStore } from './store.ts';

export type Asset = { mint: string; symbol: string; decimals: number };

export const SOL: Asset = { mint: 'sol', symbol: 'SOL', decimals: 9 };

const USDC_MINTS = [
  'EPjFWdd5AufqSSqeM2qN1xzybapC8G4wEGGkZwyTDt1v',
  '4zMMC9srt5Ri5X14GAgXhaHii3GnPAEERYPJgZJDncDU',
];

const learnedDecimals = createStore<ReadonlyMap<string, number>>(new Map());
const asked = new Set<string>();

export function houseAsset({ tokenMint, tokenDecimals }: Config): Asset {
  return { mint: tokenMint, symbol: 'tokens', decimals: tokenDecimals };
}

/** Symbols come from this list alone: a mint's own metadata could claim to be anything. */
function wellKnown(config: Config, mint: string): Asset | undefined {
  if (mint === SOL.mint) return SOL;
  if (USDC_MINTS.includes(mint)) return { mint, symbol: 'USDC', decimals: 6 };
  return mint === config.tokenMint ? houseAsset(config) : undefined;
}

export function useGameAsset({ tokenMint: mint, tokenDecimals: decimals }: GameView): Asset {
  return wellKnown(useConfig(), mint) ?? { mint, symbol: shortAddress(mint), decimals };
}

/** An unknown mint takes its decimals from `gameId`, and until then is shown in raw units. */
export function useAsset(mint: string, gameId?: number | null): Asset {
  const known = wellKnown(useConfig(), mint);
  const decimals = useStore(learnedDecimals).get(mint);
  const unknown = !known;
  useEffect(() => {
    if (!unknown || !gameId || asked.has(mint)) return;
    asked.add(mint);
    api<GameView>(`/v1/games/${gameId}`).then(
      (game) => learnedDecimals.set(new Map(learnedDecimals.get()).set(game.tokenMint, game.tokenDecimals)),
      () => asked.delete(mint),
    );
  }, [unknown, mint, gameId]);
  if (known) return known;
  const symbol = shortAddress(mint);
  return decimals === undefined ? { mint, symbol: `raw ${symbol}`, decimals: 0 } : { mint, symbol, decimals };
}
