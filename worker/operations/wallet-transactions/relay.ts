import type { Broker } from '../../../durable-objects/core/broker.ts';
import { refuseIfPaused } from '../../../durable-objects/core/pause.ts';
import { type Fate, fateOfFound, sendAndFollow } from '../../../durable-objects/core/sending/pursuit.ts';
import { syncGame } from '../../../durable-objects/game/client.ts';
import type { ConfirmedTransaction } from '../../../program/chain/chain.ts';
import { rejectionOf } from '../../../program/chain/rejection.ts';
import { parseEvents } from '../../../program/client/events.ts';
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

/** The transaction has landed whatever happens here: a game that misses this finds it on its next watch. */
async function tellGames(broker: Broker, { logs, signature }: ConfirmedTransaction): Promise<void> {
  for (const gameId of new Set(parseEvents(broker.settings.PROGRAM_ID, logs).map((event) => event.gameId))) {
    await syncGame(broker, gameId, signature).catch((error: unknown) =>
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
  if (fate?.status === 'confirmed' && fate.transaction) await tellGames(broker, fate.transaction);
  return { tx: vetted.signature, confirmed: fate?.status === 'confirmed' };
}
