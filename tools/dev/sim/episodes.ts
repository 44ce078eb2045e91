/** Everything that goes wrong, short of a kill. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { D1Fault } from '../../cli/launcher/d1-gate.ts';
import type { Fault } from '../../localnet/faults.ts';
import { BLOCKHASH_BLOCKS } from '../../localnet/timeline.ts';
import { LIMITS } from './limits.ts';
import { withdraw } from './moves.ts';
import { bidOnChain, createOnChain } from './outsider.ts';
import type { Condition } from './weather.ts';
import type { World } from './world.ts';

/** Lasts for about `ms`, and resolves with how often it struck. */
type Episode = (world: World, ms: number) => Promise<number>;

/** The Worker's RPC nodes, as paths of the local chain. */
export const NODES = ['/a', '/b'];

const CAP = Number(LIMITS.capMicroLamports);
const LOOKUPS = ['getTransaction', 'getSignatureStatuses'];
/** A few more than the ten confirmations in which a bid has to land. */
const SIEGE_BEATS = 15;
const GAP_MS = { least: 3000, most: 15_000 };
const FALSE_REPLIES = ['{"jsonrpc":"2.0","id":1,"result":null}', '{}', '<html>Try again later</html>'];

const luck = ({ random }: World, probability: number) => ({ probability, seed: random.int(1, 1e9) });

async function lasting(armed: { hits: number; remove(): void }, ms: number): Promise<number> {
  await sleep(ms);
  armed.remove();
  return armed.hits;
}

const rpc =
  (probability: number, fault: Fault | ((world: World) => Fault)): Episode =>
  (world, ms) => {
    const rule = typeof fault === 'function' ? fault(world) : fault;
    return lasting(world.system.chain.addFault({ ...rule, ...luck(world, probability) }), ms);
  };

/** The other node is sound, so this excuses nothing. */
const oneNode = (fault: (world: World) => Fault): Episode =>
  rpc(1, (world) => ({ ...fault(world), path: world.random.pick(NODES) }));

/** Tells the auditor of the condition, for the episode and `afterMs` more. */
const causing =
  (condition: Condition, episode: Episode, afterMs = 0): Episode =>
  (world, ms) => {
    const end = world.weather.begin(condition);
    return episode(world, ms).finally(() => setTimeout(end, afterMs));
  };

const outage = (episode: Episode, afterMs?: number) => causing('no node answers', episode, afterMs);

const d1 = (probability: number, fault: D1Fault): Episode =>
  causing('D1 down', (world, ms) =>
    lasting(world.system.db.addFault({ ...fault, ...luck(world, probability) }), ms),
  );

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

/** So many blocks pass that no node's status cache has anything that has landed so far. */
export const outliveStatuses = ({ system }: World) => system.chain.jumpBlocks(3 * BLOCKHASH_BLOCKS);

const falseReply = ({ random }: World): Fault =>
  random.chance(0.5)
    ? { kind: 'error', code: -32000, message: 'quota used up' }
    : { kind: 'reply', body: random.pick(FALSE_REPLIES) ?? '' };

const fullBlocks = ({ random }: World): Fault => ({
  kind: 'full-blocks',
  microLamports: random.int(CAP / 5, CAP),
});

/** Outbids just ahead of the broker's sends, which turns settled payments into refunds and credits. */
const frontRun =
  (chance: number, overMinimumRaw?: bigint): Episode =>
  async (world, ms) => {
    let hits = 0;
    const unhook = world.system.chain.hook({
      async before({ method }) {
        if (method !== 'sendTransaction' || !world.random.chance(chance)) return;
        hits++;
        const games = (await world.table.open()).filter(({ keys, settled }) => keys > 0 && !settled);
        for (const game of games) await bidOnChain(world, game, { overMinimumRaw });
      },
    });
    await sleep(ms);
    unhook();
    return hits;
  };

/** Blocks stay full until a game has ended, so a bid that waits for them to clear is lost. */
const siege: Episode = async (world) => {
  const { journal, system, table } = world;
  const deadlines = async () => (await table.live()).flatMap(({ deadline }) => deadline || []);
  if ((await deadlines()).length === 0) return 0;
  const fault = system.chain.addFault(fullBlocks(world));
  for (const last = journal.beats.length + SIEGE_BEATS; journal.beats.length < last; ) await sleep(100);
  const [soonest = 0] = (await deadlines()).sort((a, b) => a - b);
  system.chain.warpClock(Math.max(0, soonest - system.chain.now()));
  return lasting(fault, 0);
};

/** Transactions land unseen, a withdrawal among them. By the time that the nodes answer for them, all have a gap where they were. */
const loseHistory: Episode = async (world, ms) => {
  const { chain } = world.system;
  const fromSlot = Number(await chain.rpc.getSlot({ commitment: 'confirmed' }).send());
  const agent = world.random.pick(world.cast.agents);
  const withdrawal = agent && withdraw(world, agent);
  await outage(rpc(1, { kind: 'http', status: 503, method: LOOKUPS }))(world, ms + 500);
  const gap = chain.addFault({ kind: 'history-gap', fromSlot });
  outliveStatuses(world);
  const end = world.weather.begin('history lost');
  // The gap stays while the withdrawal is held, so that it is the operator who has to say that it landed.
  const longest = sleep(GAP_MS.most, undefined, { ref: false });
  await Promise.all([sleep(GAP_MS.least), Promise.race([withdrawal, longest])]);
  end();
  gap.remove();
  await withdrawal;
  return gap.hits;
};

export const EPISODES = {
  'send dropped': rpc(0.5, { kind: 'drop' }),
  // No price buys a place in a block.
  'send dropped until it expires': followedBy(
    causing('price over the cap', rpc(1, { kind: 'drop' })),
    expire,
  ),
  'send lands late': causing(1400, rpc(0.8, { kind: 'late', ms: 1400 })),
  'send lands, and is called unknown': rpc(0.5, {
    kind: 'preflight',
    err: 'BlockhashNotFound',
    processed: true,
  }),
  'full blocks': rpc(1, fullBlocks),
  'full blocks up to a deadline': siege,
  'price jumps over the cap': causing(
    'price over the cap',
    rpc(1, { kind: 'full-blocks', microLamports: CAP + 1000 }),
  ),
  'RPC delayed': causing(300, rpc(0.3, { kind: 'delay', ms: 300 })),
  'RPC duplicated': rpc(0.7, { kind: 'duplicate' }),
  'RPC hangs': outage(rpc(0.1, { kind: 'hang' })),
  'RPC reply lost': outage(rpc(0.3, { kind: 'lose-reply' })),
  'RPC 429': outage(rpc(0.15, { kind: 'http', status: 429, retryAfterSec: 1 }), 1000),
  'RPC down': outage(rpc(1, { kind: 'http', status: 503 })),
  'RPC fails with 200': outage(rpc(0.5, falseReply)),
  'one node fails with 200': oneNode(falseReply),
  'RPC stale': outage(rpc(0.5, { kind: 'stale', lagMs: 3000 })),
  // The height passes a landed transaction's expiry while the nodes that are asked about it lag.
  'RPC stale past expiry': async (world, ms) => {
    const lag = rpc(1, { kind: 'stale', lagMs: 100_000, method: LOOKUPS })(world, ms + 1000);
    await sleep(ms / 2);
    expire(world);
    return lag;
  },
  'history lags': rpc(1, { kind: 'index-lag', lagMs: 5000 }),
  'one node has no history': oneNode(() => ({ kind: 'history-gap', toSlot: Number.MAX_SAFE_INTEGER })),
  'history lost': loseHistory,
  'logs cut': rpc(1, ({ random }) => ({
    kind: 'cut-logs',
    bytes: random.int(100, 2500),
    method: 'getTransaction',
  })),
  'blockhashes expire': atOnce(expire),
  'statuses forgotten': followedBy(rpc(1, { kind: 'hang', method: 'getTransaction' }), outliveStatuses),
  // A cluster's clock never runs backwards, so it starts slow and gains.
  'clock jumps': atOnce(({ random, system }) => system.chain.warpClock(random.int(1, 3))),
  'confirmation time changes': atOnce(({ random, system }) => system.chain.setConfirmMs(random.int(0, 120))),
  'priority fees change': atOnce(({ random, system }) =>
    system.chain.setPriorityFees([random.int(0, 50_000)]),
  ),
  'D1 fails': d1(0.3, { kind: 'fail' }),
  'D1 reply lost': d1(0.3, { kind: 'lose-reply' }),
  'D1 hangs': d1(0.2, { kind: 'hang' }),
  'bid on the chain': frontRun(0.3),
  'least bid ahead of every send': frontRun(1, 0n),
  'game made on the chain': atOnce((world) => createOnChain(world, 6)),
} satisfies Record<string, Episode>;

export type FaultName = keyof typeof EPISODES;
