/** Settles an expired game, pays every share and dividend, and closes its accounts. Harmless at any time. */
import { searchPlayers } from '../../../program/chain/players.ts';
import { readHolding } from '../../../program/chain/tokens.ts';
import { decodePlayer } from '../../../program/client/accounts.ts';
import { playerAddress } from '../../../program/client/addresses.ts';
import {
  COMPUTE_UNITS,
  claimDividend,
  closeGame,
  closePlayer,
  payShare,
  settleGame,
} from '../../../program/client/instructions.ts';
import { owedTo, sharesOf } from '../../../program/client/rules.ts';
import type { Game, Player } from '../../../program/client/state.ts';
import { Refusal } from '../../../schema/errors.ts';
import type { Handler } from '../../core/jobs/job-object.ts';
import type { GameContext } from '../context.ts';
import { CLOSEOUT, sendSteps } from './sending.ts';
import type { Step } from './step.ts';

const FRESH_MS = 200;

/** Settling and the shares go together, so that the winner is paid one confirmation after the deadline. */
function shareSteps(game: Game): Step[] {
  const settling: Step = {
    name: 'settle',
    essential: true,
    computeUnits: COMPUTE_UNITS.settleGame,
    build: async () => [await settleGame({ game })],
  };
  const shares = sharesOf(game)
    .filter(({ paid }) => !paid)
    .map(
      (share): Step => ({
        name: `share:${share.index}`,
        payout: { payee: share.owner, amountRaw: share.amountRaw },
        computeUnits: COMPUTE_UNITS.payShare,
        build: async (tokenAccount) => [await payShare({ game, share, tokenAccount })],
      }),
    );
  return game.settled ? shares : [settling, ...shares];
}

/** From the log if it names them all, which spares a search of the program's accounts. */
async function openPlayers({ broker: { chain }, log, store: { game } }: GameContext): Promise<Player[]> {
  if (game.openPlayers === 0) return [];
  const addresses = await Promise.all(
    log.holders().map(({ wallet }) => playerAddress(game.programId, game.address, wallet)),
  );
  const known = (await chain.accounts(addresses)).flatMap((account) =>
    account?.owner === game.programId ? [decodePlayer(account.data)] : [],
  );
  return known.length >= game.openPlayers ? known : searchPlayers(chain, game);
}

function playerStep(game: Game, player: Player): Step {
  const name = `player:${player.wallet}`;
  const { rentPayer } = player;
  const amountRaw = owedTo(game, player);
  const close = () => closePlayer({ ...player, game });
  if (amountRaw === 0n)
    return { name, rentPayer, computeUnits: COMPUTE_UNITS.closePlayer, build: async () => [await close()] };
  return {
    name,
    rentPayer,
    payout: { payee: player.wallet, amountRaw },
    computeUnits: COMPUTE_UNITS.claimDividend + COMPUTE_UNITS.closePlayer,
    build: async (tokenAccount) => [
      await claimDividend({ game, holder: player.wallet, tokenAccount }),
      await close(),
    ],
  };
}

/** What closing will send to the dev wallet, which then needs a token account. */
export async function strayTokensRaw({ broker, store: { game } }: GameContext): Promise<bigint> {
  return game.token ? (readHolding(await broker.chain.account(game.vault))?.amountRaw ?? 0n) : 0n;
}

async function closingStep(context: GameContext): Promise<Step> {
  const { game } = context.store;
  const amountRaw = await strayTokensRaw(context);
  return {
    name: 'close',
    essential: true,
    payout: amountRaw > 0n ? { payee: game.devWallet, amountRaw } : undefined,
    computeUnits: COMPUTE_UNITS.closeGame,
    build: async (tokenAccount) => [await closeGame({ game, tokenAccount })],
  };
}

export function closeoutHandler(context: GameContext): Handler {
  const { follower, loans, sender, store } = context;
  return {
    async run({ attempts }) {
      // What an earlier run sent may yet land. That harms nothing, and waiting for it to expire would.
      const isResumed = attempts > 0 || sender.has(CLOSEOUT);
      sender.forget(CLOSEOUT);
      if (isResumed || Date.now() - follower.syncedAt > FRESH_MS) await follower.refresh();
      if (store.record.ending || !(store.game.settled || follower.isExpired)) return;

      const unpaidShares = await sendSteps(context, shareSteps(store.game), { urgent: true, isResumed });
      await follower.refresh();
      if (store.record.ending) return;
      const players = await openPlayers(context);
      const steps = players.map((player) => playerStep(store.game, player));
      const unpaidPlayers = await sendSteps(context, steps, { isResumed });
      loans.freePlayers(unpaidPlayers.flatMap((step) => players[steps.indexOf(step)]?.wallet ?? []));
      if (unpaidShares.length + unpaidPlayers.length > 0) throw new Refusal('unpaid_shares');

      const unclosed = await sendSteps(context, [await closingStep(context)], { isResumed });
      if (unclosed.length > 0) throw new Refusal('unpaid_shares');
    },
  };
}
