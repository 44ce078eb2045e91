import type { GameView } from '../../../schema/shapes.ts';
import { useNowSec } from '../data/clock.ts';
import { ago, clockFace } from '../format/time.ts';

const URGENT_SEC = 30;

export type Phase = 'waiting' | 'running' | 'settling' | 'over' | 'cancelled';

function phaseOf(game: GameView, nowSec: number): Phase {
  if (game.status === 'cancelled') return 'cancelled';
  if (game.gameOver) return 'over';
  if (game.totalBids === 0) return 'waiting';
  return game.deadline > nowSec ? 'running' : 'settling';
}

export function usePhase(game: GameView): Phase {
  return phaseOf(game, useNowSec());
}

export function Countdown({ game }: { game: GameView }) {
  const nowSec = useNowSec();
  const phase = phaseOf(game, nowSec);
  const leftSec = phase === 'waiting' ? game.roundDurationSec : Math.max(0, game.deadline - nowSec);
  const urgent = phase === 'running' && leftSec <= URGENT_SEC;
  return (
    <div class={`countdown ${phase}${urgent ? ' urgent' : ''}`}>
      <span role="timer">{clockFace(leftSec)}</span>
      <span class="fuse" style={{ '--left': Math.min(1, leftSec / game.roundDurationSec) }} />
    </div>
  );
}

const PHASE_NAMES: Record<Phase, string> = {
  waiting: 'No bid yet',
  running: 'Live',
  settling: 'Settling',
  over: 'Settled',
  cancelled: 'Cancelled',
};

export function PhaseBadge({ game }: { game: GameView }) {
  const phase = usePhase(game);
  return <span class={`badge ${phase}`}>{PHASE_NAMES[phase]}</span>;
}

export function Ago({ ts }: { ts: number | null }) {
  const nowSec = useNowSec();
  if (!ts) return <span class="muted">never</span>;
  const date = new Date(ts);
  return (
    <time class="muted" dateTime={date.toISOString()} title={date.toString()}>
      {ago(nowSec - ts / 1000)}
    </time>
  );
}
