/** Tells pilots that something has changed. These are chores, so no game waits for a pilot. */
import type { Address } from '@solana/kit';
import { logError } from '../../schema/log.ts';
import type { Handler } from '../core/jobs/job-object.ts';
import { pilotObject } from '../pilot/client.ts';
import type { TowerContext } from './context.ts';

export function nudgePilot({ jobs }: TowerContext, wallet: Address): void {
  jobs.add({ id: `nudge:${wallet}`, kind: 'nudge', input: wallet });
}

/** One chore however many pilots there are, so that a bid costs the tower one row. */
export function nudgePilots({ floors, jobs }: TowerContext): void {
  if (floors.playing().length > 0) jobs.add({ id: 'nudgeAll', kind: 'nudgeAll' });
}

export function nudgeHandlers(context: TowerContext): { nudge: Handler<Address>; nudgeAll: Handler } {
  const { broker, floors } = context;
  const nudgeOrRetryAlone = (wallet: Address): Promise<void> =>
    pilotObject(broker, wallet)
      .nudge()
      .catch((error: unknown) => {
        logError('nudge_failed', error, { wallet });
        nudgePilot(context, wallet);
      });
  return {
    nudge: { run: ({ input: wallet }) => pilotObject(broker, wallet).nudge() },
    nudgeAll: { run: () => Promise.all(floors.playing().map(nudgeOrRetryAlone)) },
  };
}
