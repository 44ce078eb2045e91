import type { GameSettings } from '../../../program/client/state.ts';
import type { GameView } from '../../../schema/shapes.ts';

/** What the person asked for. The broker builds the transaction, and the page checks it against this. */
export type Intent =
  | {
      action: 'create';
      mode: GameView['mode'];
      tokenMint: string;
      /** Only those that differ from the defaults. */
      settings: Partial<GameSettings>;
      initialBidRaw?: bigint;
    }
  | { action: 'bid'; game: Pick<GameView, 'gameId' | 'address'>; amountRaw: bigint }
  | { action: 'dividend' | 'claim'; game: Pick<GameView, 'gameId' | 'address'> };
