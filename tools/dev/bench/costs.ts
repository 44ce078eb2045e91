/** What is counted and not timed: RPC calls, compute units and bytes. */
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { builtPart } from '../../cli/launcher/built-parts.ts';
import { measureBidComputeUnits } from '../program/compute-units.ts';
import { type Player, withArena } from './arena.ts';
import type { Figure } from './figures.ts';

function rpcCalls(): Promise<Figure[]> {
  // The routine watch of a game is not a cost of any request.
  return withArena({ vars: { WATCH_INTERVAL_SEC: '3600' } }, async (arena) => {
    const { chain } = arena.system;
    const [player] = (await arena.players(1)) as [Player];
    const gameId = await arena.game(player);
    await arena.system.restartWorker();
    await arena.call(`/v1/games/${gameId}`);
    async function count(measure: string, atMost: number, work: () => Promise<unknown>): Promise<Figure> {
      chain.resetCallCounts();
      await work();
      const calls = Object.entries(chain.callCounts());
      const value = calls.reduce((sum, [, times]) => sum + times, 0);
      return {
        measure: `RPC calls: ${measure}`,
        value,
        unit: '',
        atMost,
        detail: calls.map(([method]) => method).join(', '),
      };
    }
    return [
      await count('a bid that lands, with nothing cached', 4, () => arena.bid(player, gameId)),
      await count('a bid that is too low', 0, () =>
        arena.call(`/v1/games/${gameId}/bid`, { amountRaw: '1', pay: 'wallet' }, player, 409),
      ),
      await count('`list_games`', 0, () => arena.call('/v1/games')),
    ];
  });
}

export async function costs(): Promise<Figure[]> {
  const { bid, baseline } = await measureBidComputeUnits();
  const bundle = gzipSync(await readFile(join(await builtPart('worker'), 'worker.js')));
  return [
    ...(await rpcCalls()),
    {
      measure: 'A repeat bid on Token-2022, over a bare transfer',
      value: bid / baseline,
      unit: '×',
      atMost: 1.4,
      detail: `${bid} compute units against ${baseline}`,
    },
    {
      measure: "The Worker's bundle, gzipped",
      value: Math.round(bundle.length / 1024),
      unit: ' KiB',
      atMost: 700,
      detail: '',
    },
  ];
}
