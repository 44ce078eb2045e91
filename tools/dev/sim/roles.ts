/** Everyone who acts in a storm, as the thing that each does over and over. */
import type { Address } from '@solana/kit';
import { bidAsAgent, bidFromOwnWallet, gameForOwnWallet } from './bids.ts';
import type { Agent, Cast } from './cast.ts';
import type { FaultName } from './episodes.ts';
import { buyTicket, createAnyGame, createGame, MIN_BID_RAW, topUp, useKeys, withdraw } from './moves.ts';
import { createOnChain } from './outsider.ts';
import { farmGifts, farmOwnRent, stall, starve } from './rogues.ts';
import { courtRefund, openOwnAccounts, takeKeys } from './strangers.ts';
import type { World } from './world.ts';

/** It rests for between `restMs[0]` and `restMs[1]` after each act. */
export type Role = { name: string; act(world: World): Promise<unknown>; restMs: [number, number] };

/** Narrows a run to what one flaw needs in order to show. What it leaves out is as in a full run. */
export type Focus = {
  /** Once a bid has landed, this fault is dealt `times` times and no other. That ends the storm. */
  fault?: { name: FaultName; times: number };
  /** Who plays besides the agents. */
  troupes?: readonly Troupe[];
  moves?: Partial<typeof MOVES>;
  hands?: number;
  /** Every game is a keys game in the house token, with a round of this length. */
  roundDurationSec?: number;
};

/** Each agent has this many calls under way, so that its own bids race for its credits. */
const HANDS = 6;
const LIVE_GAMES = 3;
const SPARE_ROUND_SEC = 25;

const MOVES = {
  managed: 110,
  mcp: 20,
  exact: 12,
  ticket: 4,
  credit: 2,
  hoard: 1,
  dividend: 3,
  burn: 2,
  withdraw: 3,
  topup: 1,
};

const TROUPES = {
  payers: ({ payers }) =>
    payers.map((payer, index) => ({
      name: `payer ${index}`,
      restMs: [1, 60],
      async act(world) {
        const game = await gameForOwnWallet(world);
        if (game) await bidFromOwnWallet(world, payer, game);
      },
    })),
  refundees: ({ strangers }) =>
    strangers.map((stranger) => ({
      name: `${stranger.quirk} payer`,
      restMs: [3000, 8000],
      act: (world) => courtRefund(world, stranger),
    })),
  holders: ({ strangers }) =>
    strangers.map(({ address, quirk }) => {
      const taken = new Set<number>();
      return {
        name: `${quirk} holder`,
        restMs: [300, 1500],
        act: (world) => takeKeys(world, address, taken),
      };
    }),
  rogues() {
    const dustWallets: Address[] = [];
    return [
      { name: 'pauper', restMs: [2000, 6000], act: starve },
      { name: 'staller', restMs: [2000, 6000], act: stall },
      { name: 'farmer', restMs: [2000, 6000], act: farmOwnRent },
      { name: 'gift farmer', restMs: [1000, 3000], act: (world) => farmGifts(world, dustWallets) },
    ];
  },
} satisfies Record<string, (cast: Cast) => Role[]>;

type Troupe = keyof typeof TROUPES;

function move(world: World, agent: Agent, weights: typeof MOVES): Promise<unknown> {
  const name = world.random.weighted(weights);
  if (name === 'hoard') return buyTicket(world, agent);
  if (name === 'withdraw') return withdraw(world, agent);
  if (name === 'topup') return topUp(world, agent);
  return name === 'dividend' || name === 'burn'
    ? useKeys(world, agent, name)
    : bidAsAgent(world, agent, name);
}

async function host(world: World, { roundDurationSec }: Focus): Promise<void> {
  const agent = world.random.pick(world.cast.agents);
  if (!agent || (await world.table.live()).length >= LIVE_GAMES) return;
  if (roundDurationSec) await createGame(world, agent, { minBidRaw: MIN_BID_RAW, roundDurationSec });
  else await createAnyGame(world, agent);
}

/** The broker's own creations can be held up for seconds, and play would stop with them. */
async function hostOnChain(world: World, { roundDurationSec = SPARE_ROUND_SEC }: Focus): Promise<void> {
  if ((await world.table.live()).length < LIVE_GAMES - 1) await createOnChain(world, roundDurationSec);
}

/** These act whether or not a game is live. */
export function hostsOf(focus: Focus): Role[] {
  return [
    { name: 'first host', restMs: [200, 200], act: (world) => host(world, focus) },
    { name: 'second host', restMs: [200, 200], act: (world) => host(world, focus) },
    { name: 'spare host', restMs: [1000, 1000], act: (world) => hostOnChain(world, focus) },
    { name: 'payees', restMs: [1000, 1000], act: openOwnAccounts },
  ];
}

export function playersOf(cast: Cast, focus: Focus): Role[] {
  const { hands = HANDS, troupes = Object.keys(TROUPES) as Troupe[] } = focus;
  const weights = { ...MOVES, ...focus.moves };
  const agents = cast.agents.flatMap((agent, index) =>
    Array.from(
      { length: hands },
      (_, hand): Role => ({
        name: `agent ${index}.${hand}`,
        restMs: [1, 60],
        act: (world) => move(world, agent, weights),
      }),
    ),
  );
  return [...agents, ...troupes.flatMap((troupe): Role[] => TROUPES[troupe](cast))];
}
