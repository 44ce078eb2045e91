/** Promise 1: a vault always covers its pot and all that is owed, and is empty once all is paid. */
import { SOL } from '../journal.ts';
import type { Evidence, Finding, GameHistory } from './evidence.ts';

type Runner = { keys: bigint; owedRaw: bigint };

/** Keeps its own count of what each holder is owed, and compares the total with the vault after every transaction. */
function firstFault({ asset, events, vaultOwner }: GameHistory, solVaultRent: bigint): string | undefined {
  const holders = new Map<string, Runner>();
  const holder = (wallet: string) =>
    holders.get(wallet) ?? (holders.set(wallet, { keys: 0n, owedRaw: 0n }).get(wallet) as Runner);
  let [potRaw, divPerKeyRaw, vaultRaw] = [0n, 0n, 0n];

  for (const [index, event] of events.entries()) {
    const { tx } = event;
    if (event.seq !== index + 1) return `event ${index + 1} is missing before ${tx.signature}`;
    if (event.kind === 'burn') {
      holder(event.holder).keys--;
      holder(event.holder).owedRaw -= event.forfeitedRaw;
    }
    if (event.kind === 'bid' || event.kind === 'burn') {
      // The running total wraps at 2^64.
      const earnedRaw = BigInt.asUintN(64, event.divPerKeyRaw - divPerKeyRaw);
      for (const each of holders.values()) each.owedRaw += each.keys * earnedRaw;
      divPerKeyRaw = event.divPerKeyRaw;
      potRaw = event.potRaw + event.carryRaw;
    }
    if (event.kind === 'bid' && event.keys > 0) holder(event.bidder).keys++;
    if (event.kind === 'share_paid') potRaw -= event.amountRaw;
    if (event.kind === 'dividend') {
      const { owedRaw } = holder(event.holder);
      if (event.amountRaw !== owedRaw)
        return `${tx.signature} paid a dividend of ${event.amountRaw} where ${owedRaw} was owed`;
      holder(event.holder).owedRaw = 0n;
    }
    if (events[index + 1]?.tx === tx) continue;

    vaultRaw += tx.gains.of(vaultOwner, asset);
    const heldRaw = vaultRaw - (asset === SOL && event.kind !== 'closed' ? solVaultRent : 0n);
    const dueRaw = [...holders.values()].reduce((sum, { owedRaw }) => sum + owedRaw, potRaw);
    if (heldRaw !== dueRaw || (event.kind === 'closed' && dueRaw !== 0n))
      return `after ${tx.signature} the vault holds ${heldRaw} and owes ${dueRaw}`;
  }
  return undefined;
}

export function* checkVaults({ games, solVaultRent }: Evidence): Generator<Finding> {
  for (const game of games) {
    const fault = firstFault(game, solVaultRent);
    if (fault) yield { message: `Game ${game.gameId}: ${fault}.` };
  }
}
