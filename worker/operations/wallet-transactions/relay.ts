import type { Broker } from '../../../durable-objects/core/broker.ts';
import { refuseIfPaused } from '../../../durable-objects/core/pause.ts';
import { type Fate, fateOfFound, sendAndFollow } from '../../../durable-objects/core/sending/pursuit.ts';
import { syncGame } from '../../../durable-objects/game/client.ts';
import type { ConfirmedTransaction } from '../../../program/chain/chain.ts';
import { rejectionOf } from '../../../program/chain/rejection.ts';
import { traceOf } from '../../../program/chain/trace.ts';
import { decodeGame } from '../../../program/client/accounts.ts';
import { isLogCut, parseEvents } from '../../../program/client/events.ts';
import { gameOfCall } from '../../../program/client/moves.ts';
import { Refusal } from '../../../schema/errors.ts';
import { CALLER_WAIT_MS } from '../../../schema/limits.ts';
import { logError } from '../../../schema/log.ts';
import { type Vetted, vet } from './vet.ts';

async function send(broker: Broker, vetted: Vetted, lastValidBlockHeight: bigint): Promise<Fate | undefined> {
  // A repeat of one that has landed gets its outcome, paused or not.
  const transaction = await broker.chain.transaction(vetted.signature);
  if (transaction) return fateOfFound(transaction);
  if (!vetted.onlyPaysOut) await refuseIfPaused(broker);
  return sendAndFollow(broker.chain, { ...vetted, lastValidBlockHeight }, CALLER_WAIT_MS);
}

/** By the transaction's log. If that is cut or the node has no record yet, by the accounts that it names. */
async function gameIdsOf(
  broker: Broker,
  { wire }: Vetted,
  found: ConfirmedTransaction | null,
): Promise<number[]> {
  const programId = broker.settings.PROGRAM_ID;
  if (found && !isLogCut(found.logs)) return parseEvents(programId, found.logs).map(({ gameId }) => gameId);
  const addresses = [...new Set(traceOf(wire).calls.flatMap((call) => gameOfCall(programId, call) ?? []))];
  const accounts = await broker.chain.accounts(addresses);
  return addresses.flatMap((address, index) => {
    const account = accounts[index];
    return account?.owner === programId ? [decodeGame(programId, address, account.data).gameId] : [];
  });
}

/** The transaction has landed whatever happens here: a game that misses this finds it on its next watch. */
async function tellGames(broker: Broker, vetted: Vetted, found: ConfirmedTransaction | null): Promise<void> {
  const gameIds = await gameIdsOf(broker, vetted, found).catch((error: unknown) =>
    logError('relayed_sync_failed', error),
  );
  for (const gameId of new Set(gameIds ?? [])) {
    await syncGame(broker, gameId, vetted.signature).catch((error: unknown) =>
      logError('relayed_sync_failed', error, { gameId }),
    );
  }
}

/** Sends a wallet's signed transaction. No job is stored: the wallet holds the bytes and may send them again. */
export async function relay(
  broker: Broker,
  base64: string,
  lastValidBlockHeight: bigint,
): Promise<{ tx: string; confirmed: boolean }> {
  const vetted = await vet(broker.settings.PROGRAM_ID, base64);
  const fate = await send(broker, vetted, lastValidBlockHeight);
  if (fate?.status === 'failed') throw Refusal.of(rejectionOf(fate.err, vetted.wire).failure);
  if (fate?.status === 'expired') {
    throw new Refusal('transaction_failed', 'The transaction expired before it landed. Sign a new one.', {
      cause: 'BlockhashNotFound',
    });
  }
  if (fate?.status === 'confirmed') await tellGames(broker, vetted, fate.transaction);
  return { tx: vetted.signature, confirmed: fate?.status === 'confirmed' };
}
