/** The last resort, for events that no node has: the log goes on with what the accounts and the fence showed. */
import { searchPlayers } from '../../../program/chain/players.ts';
import { owedTo } from '../../../program/client/rules.ts';
import type { Game } from '../../../program/client/state.ts';
import { logError } from '../../../schema/log.ts';
import type { GameContext } from '../context.ts';
import type { FoundEvent } from './event-log.ts';
import type { FencedBid, Lead, Wait } from './leads.ts';

type KnownBid = FencedBid & Pick<FoundEvent, 'tx'>;

/** The bids up to `game` that are known without their transactions, by number. */
function knownBids(game: Game, leads: readonly Lead[], ts: number): KnownBid[] {
  const { totalBids: n, lastBidder: bidder, lastBidRaw: amountRaw, referrer } = game;
  const bids: KnownBid[] = [
    ...game.bids.map((bid, index) => ({ ...bid, n: index + 1, referrer: null, ts, tx: null })),
    ...(bidder ? [{ n, bidder, amountRaw, referrer, ts, tx: null }] : []),
    ...leads.flatMap(({ signature, bids }) => bids.map((bid) => ({ ...bid, tx: signature }))),
  ];
  return [...new Map(bids.map((bid) => [bid.n, bid])).values()]
    .filter((bid) => bid.n <= n)
    .sort((one, other) => one.n - other.n);
}

/** The earliest thing that is known to have happened and is not in the log, as the event at the log's end. */
function nextKnown(
  { log }: GameContext,
  { game, sinceSec: ts }: Wait,
  bids: readonly KnownBid[],
  ahead: readonly FoundEvent[],
): FoundEvent | undefined {
  const replay = log.replay(game);
  const header = { gameId: game.gameId, seq: log.end.seq + 1, ts, tx: null };
  if (header.seq === 1) return { ...header, ts: game.createdAt, kind: 'created', creator: game.creator };

  const nextFound = ahead.find((event) => event.kind === 'bid');
  const bid = bids.find(({ n }) => n > log.end.totalBids && n < (nextFound?.n ?? Number.POSITIVE_INFINITY));
  if (bid) {
    const played = replay.bid(bid, bid.ts);
    const { potRaw, keys, divPerKeyRaw, carryRaw } = bid.n === game.totalBids ? game : played;
    const deadline = bid.n === game.totalBids ? game.deadline : Math.min(played.deadline, game.deadline);
    return { ...played, ...header, ...bid, potRaw, keys, divPerKeyRaw, carryRaw, deadline };
  }
  if (!game.settled || nextFound || ahead.some(({ kind }) => kind === 'settled')) return undefined;
  if (!log.end.settled) return { ...header, kind: 'settled', potRaw: game.potRaw };

  const logged = [...log.sinceLastBid(), ...ahead];
  const isLogged = (index: number) => logged.some((it) => it.kind === 'share_paid' && it.index === index);
  const share = game.shares.find(({ index, paid, amountRaw }) => paid && amountRaw > 0n && !isLogged(index));
  if (!share) return undefined;
  return {
    ...header,
    kind: 'share_paid',
    index: share.index,
    owner: share.owner,
    amountRaw: share.amountRaw,
  };
}

/** Brings the log as far as `wait`, and no further: later events have not been waited for as long. */
export function fallBack(context: GameContext, wait: Wait): void {
  const { follower, log, storage, store } = context;
  const { game, hadEnded, sinceSec: ts } = wait;
  const found = log.found(log.end.seq);
  const bids = knownBids(game, follower.leads.all(), ts);
  const fromSeq = log.end.seq + 1;
  const toSeq = Math.max(game.seq, hadEnded ? (found.at(-1)?.seq ?? 0) : 0);
  let [inferred, lost] = [0, 0];
  storage.transactionSync(() => {
    while (log.end.seq < toSeq) {
      const ahead = found.filter(({ seq }) => seq > log.end.seq);
      const event = nextKnown(context, wait, bids, ahead);
      if (event) {
        log.add(event);
        inferred++;
      } else {
        log.skip();
        lost++;
      }
      log.advance();
    }
    if (hadEnded && !log.end.closed) {
      const cancelled = store.record.ending === 'cancelled';
      log.add({
        kind: 'closed',
        gameId: game.gameId,
        seq: log.end.seq + 1,
        ts,
        tx: null,
        cancelled,
        strayRaw: 0n,
      });
      inferred++;
    }
    for (const { signature, slot } of follower.leads.cut)
      if (slot <= wait.slot) follower.leads.dismiss(signature);
    log.resumeFrom(game, wait.slot);
    follower.save(store.record);
  });
  const facts = { gameId: game.gameId, fromSeq, toSeq, inferred, lost };
  logError('events_not_found', 'No node has these events. The log goes on from the accounts.', facts);
}

/** After a fallback, sets the holders from their accounts. It needs a moment at which the log is level with the game. */
export async function recountHolders({
  broker: { chain },
  follower,
  log,
  store,
}: GameContext): Promise<void> {
  const { game } = store;
  if (log.end.seq !== game.seq) return;
  const players = await searchPlayers(chain, game);
  await follower.refresh();
  if (store.game.seq !== game.seq) return;
  log.recount(players.map((it) => ({ wallet: it.wallet, keys: it.keys, owedRaw: owedTo(game, it) })));
}
