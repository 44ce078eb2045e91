/** Hands a game's events on, in order and at least once. Each reader has its own cursor, so none waits for another. */
import { AGAIN, type Handler } from '../../core/jobs/job-object.ts';
import { lobbyObject } from '../../lobby/client.ts';
import type { GameContext } from '../context.ts';
import { gameView } from '../views.ts';
import type { LoggedEvent } from './event-log.ts';
import { indexGame } from './to-index.ts';
import { publishToTower } from './to-tower.ts';
import { publishToWebhooks } from './to-webhooks.ts';

/** Throws to be called again with the same events. It is also called with none, when only the state has moved. */
type Reader = (context: GameContext, events: readonly LoggedEvent[]) => Promise<void>;

const EVENTS_PER_CALL = 50;

const READERS = {
  index: ({ broker, store }, events) => indexGame(broker, store.record, events),
  lobby: async ({ broker, store }, events) => {
    const type = events.some(({ kind }) => kind === 'created') ? 'new-game' : 'game-update';
    if (events.length > 0) await lobbyObject(broker).announce({ type, data: gameView(store.record) });
  },
  webhooks: publishToWebhooks,
  tower: publishToTower,
} satisfies Record<string, Reader>;

type ReaderName = keyof typeof READERS;

export function outboxId(reader: ReaderName): string {
  return `outbox:${reader}`;
}

export function flushOutbox({ jobs }: GameContext): void {
  for (const reader of Object.keys(READERS) as ReaderName[])
    jobs.add({ id: outboxId(reader), kind: 'outbox', input: reader });
}

export function outboxHandler(context: GameContext): Handler<ReaderName> {
  return {
    async run({ input: reader }) {
      const events = context.log.unread(reader, EVENTS_PER_CALL);
      await READERS[reader](context, events);
      const last = events.at(-1);
      if (last) context.log.acknowledge(reader, last.seq);
      return events.length === EVENTS_PER_CALL ? AGAIN : undefined;
    },
  };
}
