/** Fills the log with the events of transactions that went straight to the chain. */
import type { Signature } from '@solana/kit';
import { Refusal } from '../../../schema/errors.ts';
import type { Handler } from '../../core/jobs/job-object.ts';
import type { GameContext } from '../context.ts';
import type { FoundEvent } from './event-log.ts';

/** A node's history can trail its accounts. After this many searches, a missing event was cut from its log. */
const SEARCHES = 5;

/** The events that others most need, worked out from the account, for places in the log that stay empty. */
function reconstruct({ log, store }: GameContext): FoundEvent[] {
  const { game } = store;
  const found = log.found(log.end.seq);
  const taken = new Set(found.map(({ seq }) => seq));
  const empty: number[] = [];
  for (let seq = log.end.seq + 1; seq <= game.seq; seq++) if (!taken.has(seq)) empty.push(seq);

  const {
    gameId,
    totalBids: n,
    lastBidder: bidder,
    referrer,
    potRaw,
    deadline,
    keys,
    divPerKeyRaw,
    carryRaw,
  } = game;
  const stamp = { gameId, ts: Math.floor(Date.now() / 1000), tx: null };
  const lastBidSeq = found.findLast(({ kind }) => kind === 'bid')?.seq ?? 0;
  const places = empty.filter((seq) => seq > lastBidSeq && (seq > 1 || game.seq === 1));
  const events: FoundEvent[] = [];
  const bidSeq = bidder && log.bids(n - 1, 1).length === 0 && places.shift();
  if (bidSeq) {
    events.push({
      ...stamp,
      seq: bidSeq,
      kind: 'bid',
      n,
      bidder,
      referrer,
      amountRaw: game.lastBidRaw,
      potRaw,
      deadline,
      keys,
      divPerKeyRaw,
      carryRaw,
    });
  }
  const settleSeq =
    game.settled && !log.end.settled && !found.some(({ kind }) => kind === 'settled') && places.shift();
  if (settleSeq) events.push({ ...stamp, seq: settleSeq, kind: 'settled', potRaw });
  return events;
}

function passOverGaps(context: GameContext): void {
  const { follower, log, storage, store } = context;
  storage.transactionSync(() => {
    for (const event of reconstruct(context)) log.add(event);
    const { game, ending } = store.record;
    log.advance(Math.max(game.seq, ending ? (log.found(log.end.seq).at(-1)?.seq ?? 0) : 0));
    if (ending && !log.end.closed) {
      const seq = log.end.seq + 1;
      log.add({
        kind: 'closed',
        gameId: game.gameId,
        seq,
        ts: Math.floor(Date.now() / 1000),
        tx: null,
        cancelled: ending === 'cancelled',
        strayRaw: 0n,
      });
    }
    follower.save(store.record);
  });
}

export function backfillHandler(context: GameContext): Handler {
  const { broker, follower, log, store } = context;
  let fruitlessSearches = 0;
  return {
    async run() {
      if (!follower.isLogBehind) return;
      const { address, seq: wantedSeq } = store.game;
      const signatures: Signature[] = [];
      for await (const { signature, err } of broker.chain.history(address, log.end.tx ?? undefined)) {
        if (!err) signatures.push(signature);
      }
      for (const signature of signatures.reverse()) {
        if (!follower.isLogBehind) break;
        const transaction = await broker.chain.transaction(signature);
        // A node that lags does not have it yet, which says nothing about what its log holds.
        if (!transaction) throw new Refusal('rpc', 'The node lists a transaction that it does not have yet.');
        follower.observe(transaction);
      }
      const isFilled = log.end.seq >= wantedSeq && !(store.record.ending && !log.end.closed);
      if (!isFilled && ++fruitlessSearches < SEARCHES)
        throw new Refusal('rpc', "The node's history lacks an event of this game.");
      if (!isFilled) passOverGaps(context);
      fruitlessSearches = 0;
    },
  };
}
