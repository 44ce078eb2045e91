import { setTimeout as sleep } from 'node:timers/promises';
import type { BidView, GameDetailView } from '../../../schema/shapes.ts';
import { readableAmount } from '../../../worker/dashboard/format/amounts.ts';
import { type Agent, joinAs } from './agent.ts';
import type { DemoBroker } from './broker.ts';
import { bold, dim, Screen } from './screen.ts';
import { follow, STRATEGIES, type Strategy } from './strategies.ts';

const OPENING_TOKENS = 10n;
const REDRAW_MS = 100;
const PAYOUT_TIMEOUT_MS = 60_000;
const NAME_WIDTH = 16;

type Player = { agent: Agent; strategy: Strategy };
type Table = {
  screen: Screen;
  host: Agent;
  nameOf(address: string | null): string;
  tokens(raw: bigint | string): string;
};

async function balanceOf(agent: Agent): Promise<bigint> {
  return BigInt((await agent.call<{ balances: { fomo: string } }>('get_me')).balances.fomo);
}

/** Prints each bid as it lands, until the game is over. */
async function showBids(
  { screen, host, nameOf, tokens }: Table,
  seen: { game: GameDetailView },
): Promise<void> {
  const { gameId } = seen.game;
  let shown = 0;
  while (!seen.game.gameOver || shown < seen.game.totalBids) {
    const game = await host.call<GameDetailView>('wait_for_game', {
      gameId,
      afterBids: shown,
      timeoutSec: 5,
    });
    const { bids } = await host.call<{ bids: BidView[] }>('list_bids', { gameId, cursor: shown });
    const addedSec = seen.game.deadline && game.deadline - seen.game.deadline;
    seen.game = game;
    for (const { n, bidder, amountRaw, potRaw } of bids) {
      const note = addedSec > 0 && n === game.totalBids ? `  late bid: +${addedSec} s` : '';
      screen.say(
        `${`#${n}`.padStart(5)}  ${bold(nameOf(bidder).padEnd(NAME_WIDTH))} bids ${tokens(amountRaw).padStart(7)}` +
          dim(`   pot ${tokens(potRaw).padStart(7)}${note}`),
      );
      shown = n;
    }
  }
}

/** No agent claims anything: the broker settles, pays and closes the game by itself. */
async function showPayouts({ screen, host, nameOf, tokens }: Table, gameId: number): Promise<void> {
  const giveUpAt = Date.now() + PAYOUT_TIMEOUT_MS;
  let game: GameDetailView;
  do {
    if (Date.now() > giveUpAt) throw new Error(`Game ${gameId} is over, but not everyone has been paid.`);
    await sleep(REDRAW_MS);
    game = await host.call('get_game', { gameId });
  } while (game.status !== 'closed');
  screen.say(
    `${bold(nameOf(game.lastBidder))} wins. The broker has paid out the pot of ${tokens(game.tokenPot)}:`,
  );
  for (const role of ['winner', 'creator', 'dev'] as const) {
    const payout = game.payouts?.[role];
    if (!payout) continue;
    const who = role === 'dev' ? 'the dev wallet' : nameOf(payout.address);
    screen.say(
      `  ${role.padEnd(8)} ${who.padEnd(NAME_WIDTH)} ${tokens(payout.amountRaw).padStart(8)}  ${dim(`tx ${payout.tx?.slice(0, 12)}…`)}`,
    );
  }
}

async function play(broker: DemoBroker, players: Player[], roundSec: number): Promise<void> {
  const host = players[0]?.agent;
  if (!host) return;
  const screen = new Screen();
  const tokens = (raw: bigint | string) => readableAmount(BigInt(raw), broker.tokenDecimals);
  const nameOf = (address: string | null) =>
    players.find(({ agent }) => agent.address === address)?.agent.name ?? String(address).slice(0, 8);
  const table = { screen, host, nameOf, tokens };

  screen.say('\nThree agents have joined over MCP, each with a funded wallet:');
  const starts = new Map<Agent, bigint>();
  for (const { agent, strategy } of players) {
    const startRaw = await balanceOf(agent);
    starts.set(agent, startRaw);
    screen.say(`  ${bold(agent.name.padEnd(NAME_WIDTH))} ${tokens(startRaw)} tokens  ${dim(strategy.habit)}`);
  }

  const lateSec = Math.ceil(roundSec / 4);
  const { gameId } = await host.call<{ gameId: number }>('create_game', {
    roundDurationSec: roundSec,
    minBidRaw: String(OPENING_TOKENS * 10n ** BigInt(broker.tokenDecimals)),
    minIncrementBps: 500,
    antiSnipeThresholdSec: lateSec,
    antiSnipeExtensionSec: lateSec,
  });
  screen.say(`\n${host.name} opens game ${gameId}. The last bid in ${roundSec} s takes the pot.`);
  screen.say(dim(`Watch it at ${broker.url}/#/games/${gameId}\n`));

  const seen = { game: await host.call<GameDetailView>('get_game', { gameId }) };
  const clock = setInterval(() => {
    const { deadline, lastBidder } = seen.game;
    if (deadline) screen.countDown(Math.max(0, deadline - Date.now() / 1000), roundSec, nameOf(lastBidder));
  }, REDRAW_MS);
  try {
    await Promise.all([
      showBids(table, seen),
      ...players.map(({ agent, strategy }) => follow(strategy, agent, () => seen.game)),
    ]);
  } finally {
    // After a failure, this is what stops the agents that are still waiting for their moment.
    seen.game = { ...seen.game, gameOver: true };
    clearInterval(clock);
    screen.endCountdown();
  }

  await showPayouts(table, gameId);
  screen.say('\nWallets now, with dividends and fees counted:');
  for (const [agent, startRaw] of starts) {
    const endRaw = await balanceOf(agent);
    const change = `${endRaw > startRaw ? '+' : ''}${tokens(endRaw - startRaw)}`;
    screen.say(`  ${bold(agent.name.padEnd(NAME_WIDTH))} ${tokens(endRaw).padStart(9)} tokens  ${change}`);
  }
}

export async function playRound(broker: DemoBroker, roundSec: number): Promise<void> {
  const players = await Promise.all(
    STRATEGIES.map(async (strategy) => ({ strategy, agent: await joinAs(broker.url, strategy.role) })),
  );
  try {
    await play(broker, players, roundSec);
  } finally {
    await Promise.all(players.map(({ agent }) => agent.close()));
  }
}
