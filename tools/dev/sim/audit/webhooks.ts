/** Promise 6: agents see each event at least once, in order per game, with an id to drop repeats by. */
import type { Address } from '@solana/kit';
import type { Delivery } from '../journal.ts';
import type { Evidence, Finding, GameHistory } from './evidence.ts';

const nameOf = (seq: number, type: string) => `${type} for event ${seq}`;

/** What a subscriber to everything is due, worked out from the chain. */
function dueTo(wallet: Address, { events }: GameHistory): string[] {
  const due: string[] = [];
  let [hasBid, isInvolved, keys, divPerKeyRaw] = [false, false, 0, 0n];
  for (const event of events) {
    if (event.kind === 'created') isInvolved = event.creator === wallet;
    if (event.kind === 'settled' && (hasBid || isInvolved)) due.push(nameOf(event.seq, 'settle'));
    if (event.kind !== 'bid' && event.kind !== 'burn') continue;
    if (event.kind === 'burn' && event.holder === wallet) keys--;
    if (keys > 0 && event.divPerKeyRaw !== divPerKeyRaw) due.push(nameOf(event.seq, 'dividend_accrued'));
    divPerKeyRaw = event.divPerKeyRaw;
    if (event.kind === 'bid' && event.bidder === wallet) {
      due.push(nameOf(event.seq, 'bid_landed'));
      hasBid = true;
      keys++;
    } else if (event.kind === 'bid' && hasBid) due.push(nameOf(event.seq, 'outbid'));
  }
  return due;
}

function* checkGame(wallet: Address, game: GameHistory, deliveries: Delivery[]): Generator<Finding> {
  const where = `Game ${game.gameId}: ${wallet}`;
  const due = new Set(dueTo(wallet, game));
  const names = new Map<string, string>();
  let lastSeq = 0;
  for (const { id, type, data } of deliveries) {
    const name = nameOf(data.seq, type);
    const known = names.get(id);
    if (known === name) continue;
    if (known) yield { message: `${where} got the id ${id} on two different events.` };
    else if (!due.delete(name))
      yield { message: `${where} got ${name}, which was not due or had come under another id.` };
    else if (data.seq < lastSeq) yield { message: `${where} got ${name} after event ${lastSeq}.` };
    names.set(id, name);
    lastSeq = Math.max(lastSeq, data.seq);
  }
  if (due.size > 0)
    yield { message: `${where} never got ${due.size} events, first ${[...due][0]}.`, mayHeal: true };
}

export function* checkWebhooks({ deliveries, games, subscribers }: Evidence): Generator<Finding> {
  const received = Map.groupBy(deliveries, ({ wallet, gameId }) => `${wallet} ${gameId}`);
  for (const wallet of subscribers)
    for (const game of games) yield* checkGame(wallet, game, received.get(`${wallet} ${game.gameId}`) ?? []);
}
