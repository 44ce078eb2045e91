import { expect, test } from 'vitest';
import { parseEvents } from '../../program/client/events.ts';
import { TOKEN_PROGRAM } from '../../tools/dev/program/sandbox.ts';
import { scene } from './scenes.ts';

async function oneBid() {
  const { box, game, a } = await scene('Token');
  const { logs, events } = await box.run(box.bid(game, a, 1000n));
  return {
    id: box.programId,
    logs,
    events,
    data: logs.find((line) => line.startsWith('Program data: ')) ?? '',
  };
}

test('an event counts only while the program itself is running', async () => {
  const { id, data, events } = await oneBid();
  const other = [
    `Program ${TOKEN_PROGRAM} invoke [1]`,
    `Program log: Program ${id} invoke [2]`,
    data,
    `Program ${id} invoke [2]`,
    `Program ${TOKEN_PROGRAM} invoke [3]`,
    'Program log: success',
    data,
    `Program ${TOKEN_PROGRAM} success`,
    data,
    `Program ${id} success`,
    data,
    `Program ${TOKEN_PROGRAM} success`,
  ];
  expect(events).toHaveLength(1);
  expect(parseEvents(id, other)).toEqual(events);
});

test('nothing after a cut in the logs is trusted', async () => {
  const { id, data, events } = await oneBid();
  expect(parseEvents(id, [`Program ${id} invoke [1]`, data, 'Log truncated', data])).toEqual(events);
});

test('a transaction that failed has no events, though an earlier bid logged one', async () => {
  const { box, game, a } = await scene('Token');
  const outcome = await box.attempt(box.bid(game, a, 1000n), box.bid(game, a, 1000n));
  expect(outcome).toMatchObject({ error: 'below_minimum', events: [] });
  expect(outcome.logs.filter((line) => line.startsWith('Program data: '))).toHaveLength(1);
});

test('ten first bids on Token-2022 fit the log limit', async () => {
  const { box, game, a } = await scene('Token-2022');
  const bids = Array.from({ length: 10 }, (_, i) =>
    box.bid(game, a, BigInt(i + 1), { bidder: box.newAddress() }),
  );
  const { events } = await box.run(...bids);
  expect(events.map(({ seq }) => seq)).toEqual([2, 3, 4, 5, 6, 7, 8, 9, 10, 11]);
});
