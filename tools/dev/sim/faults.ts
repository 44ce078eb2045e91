/** Everything that goes wrong, short of a kill, and the schedule that deals it out. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { D1Fault } from '../../cli/launcher/d1-gate.ts';
import type { Fault } from '../../localnet/faults.ts';
import { bidOnChain, createOnChain } from './outsider.ts';
import type { World } from './world.ts';

/** Lasts for `ms` at most, and resolves with how often it struck. */
type Episode = (world: World, ms: number) => Promise<number>;

const AT_ONCE = 2;

const luck = ({ random }: World, probability: number) => ({ probability, seed: random.int(1, 1e9) });

async function lasting(armed: { hits: number; remove(): void }, ms: number): Promise<number> {
  await sleep(ms);
  armed.remove();
  return armed.hits;
}

const rpc =
  (probability: number, fault: Fault): Episode =>
  (world, ms) =>
    lasting(world.system.chain.addFault({ ...fault, ...luck(world, probability) }), ms);

const d1 =
  (probability: number, fault: D1Fault): Episode =>
  (world, ms) =>
    lasting(world.system.db.addFault({ ...fault, ...luck(world, probability) }), ms);

const atOnce =
  (act: (world: World) => unknown): Episode =>
  async (world) => {
    await act(world);
    return 1;
  };

const followedBy =
  (first: Episode, act: (world: World) => void): Episode =>
  async (world, ms) => {
    const hits = await first(world, ms);
    act(world);
    return hits;
  };

const expire = ({ system }: World) => system.chain.expireBlockhashes();

/** Outbids just ahead of the broker's sends, which turns settled payments into refunds and credits. */
const frontRun: Episode = async (world, ms) => {
  let hits = 0;
  const unhook = world.system.chain.hook({
    async before({ method }) {
      if (method !== 'sendTransaction' || !world.random.chance(0.3)) return;
      hits++;
      const games = (await world.table.open()).filter(({ keys, settled }) => keys > 0 && !settled);
      for (const game of games) await bidOnChain(world, game);
    },
  });
  await sleep(ms);
  unhook();
  return hits;
};

const EPISODES: Record<string, Episode> = {
  'send dropped': rpc(0.5, { kind: 'drop' }),
  'send dropped until it expires': followedBy(rpc(1, { kind: 'drop' }), expire),
  'send lands late': rpc(0.8, { kind: 'late', ms: 1400 }),
  'send lands, and is called unknown': rpc(0.5, {
    kind: 'preflight',
    err: 'BlockhashNotFound',
    processed: true,
  }),
  'RPC delayed': rpc(0.3, { kind: 'delay', ms: 300 }),
  'RPC duplicated': rpc(0.7, { kind: 'duplicate' }),
  'RPC hangs': rpc(0.1, { kind: 'hang' }),
  'RPC reply lost': rpc(0.3, { kind: 'lose-reply' }),
  'RPC 429': rpc(0.15, { kind: 'http', status: 429, retryAfterSec: 1 }),
  'RPC down': rpc(1, { kind: 'http', status: 503 }),
  'RPC stale': rpc(0.5, { kind: 'stale', lagMs: 3000 }),
  // The height passes a landed transaction's expiry while the nodes that are asked about it lag.
  'RPC stale past expiry': async (world, ms) => {
    const method = ['getTransaction', 'getSignatureStatuses'];
    const lag = rpc(1, { kind: 'stale', lagMs: 100_000, method })(world, ms + 1000);
    await sleep(ms / 2);
    expire(world);
    return lag;
  },
  'blockhashes expire': atOnce(expire),
  'statuses forgotten': followedBy(rpc(1, { kind: 'hang', method: 'getTransaction' }), ({ system }) =>
    system.chain.forgetStatuses(),
  ),
  // A cluster's clock never runs backwards, so it starts slow and gains.
  'clock jumps': atOnce(({ random, system }) => system.chain.warpClock(random.int(1, 3))),
  'confirmation time changes': atOnce(({ random, system }) => system.chain.setConfirmMs(random.int(0, 120))),
  'priority fees change': atOnce(({ random, system }) =>
    system.chain.setPriorityFees([random.int(0, 50_000)]),
  ),
  'D1 fails': d1(0.3, { kind: 'fail' }),
  'D1 reply lost': d1(0.3, { kind: 'lose-reply' }),
  'D1 hangs': d1(0.2, { kind: 'hang' }),
  'bid on the chain': frontRun,
  'game made on the chain': atOnce(createOnChain),
};

/** Deals the episodes like a deck, so that a run of any length has each about as often. Counts their strikes. */
export async function dealFaults(world: World, isOver: () => boolean): Promise<Record<string, number>> {
  const deck = world.random.fork('deck');
  const strikes = Object.fromEntries(Object.keys(EPISODES).map((name) => [name, 0]));
  let cards: { name: string; episode: Episode; ms: number; pauseMs: number }[] = [];
  async function deal(): Promise<void> {
    while (!isOver()) {
      if (cards.length === 0) {
        cards = deck.shuffled(Object.entries(EPISODES)).map(([name, episode]) => ({
          name,
          episode,
          ms: deck.int(300, 1200),
          pauseMs: deck.int(100, 900),
        }));
      }
      const card = cards.shift();
      if (!card) return;
      const hits = await card.episode(world, card.ms);
      strikes[card.name] = (strikes[card.name] ?? 0) + hits;
      await sleep(card.pauseMs);
    }
  }
  await Promise.all(Array.from({ length: AT_ONCE }, deal));
  return strikes;
}
