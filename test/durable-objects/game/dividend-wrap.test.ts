import { expect, test } from 'vitest';
import { webhookEventsOf } from '../../../durable-objects/game/events/notices.ts';
import { gameDetailView } from '../../../durable-objects/game/views.ts';
import { totalPerKey } from '../../../program/client/rules.ts';
import { bid, gamesOn, newGame } from '../../harness/games.ts';
import { ok, useSystem } from '../../harness/index.ts';

const system = useSystem({ cronMs: 0 });
const games = gamesOn(system);
const WRAP = 2n ** 64n;
const AMOUNT_AT = 64;
const scaled = (raw: bigint) => String(raw * 10n ** 18n);

test('dividends are shown and paid exactly once the dividend for a key has passed u64', async () => {
  const whale = await system.register();
  const address = await system.tokenAccount(whale.address);
  const account = system.chain.account(address);
  const data = Buffer.from(account.data);
  data.writeBigUInt64LE(17n * 10n ** 18n, AMOUNT_AT);
  system.chain.setAccount(address, { ...account, data });
  const gameId = await newGame(whale, { dividendBps: 5000 });
  const path = `/v1/games/${gameId}`;

  let [amountRaw, owedRaw, totalRaw] = [2n * 10n ** 18n, 0n, 0n];
  await ok(bid(whale, gameId, amountRaw));
  while (totalRaw < WRAP) {
    amountRaw += 4n;
    await ok(bid(whale, gameId, amountRaw));
    owedRaw += amountRaw / 2n;
    totalRaw += amountRaw / 2n + owedRaw / 2n;
    expect((await ok(whale.post(`${path}/burn`))).newDivPerKeyScaled).toBe(scaled(totalRaw));
    expect((await ok(whale.get(path))).yourClaimableDividend).toBe(String(owedRaw));
    expect((await ok(system.get(`${path}/holders`))).holders).toMatchObject([{ owedRaw: String(owedRaw) }]);
  }
  const game = await games.onChain(gameId);
  expect(game.divPerKeyRaw).toBe(totalRaw - WRAP);
  expect(gameDetailView({ game, ending: null }, totalRaw).divPerKeyScaled).toBe(scaled(totalRaw));

  await system.restartWorker();
  expect(await ok(whale.post(`${path}/dividend`))).toMatchObject({
    claimedRaw: String(owedRaw),
    newDivPerKeyScaledClaimed: scaled(totalRaw),
  });
  await games.finish(gameId);
});

test('the notice of a dividend that wraps the total gives the amount and the whole total', () => {
  const context = { log: { keysBefore: () => 2 }, store: { game: { token: null } } };
  const event = { kind: 'burn', forfeitedRaw: 20n, divPerKeyRaw: 7n, before: { divPerKeyRaw: WRAP - 3n } };
  expect(webhookEventsOf(context, event, { events: ['dividend_accrued'] })).toMatchObject([
    { data: { amountRaw: '20', divPerKeyScaled: scaled(WRAP + 7n) } },
  ]);
});

test.each([
  ['a step forward', 5n, { divPerKeyRaw: 9n }, 9n],
  ['a step back', 9n, { divPerKeyRaw: 5n }, 5n],
  ['a step back over a wrap', WRAP + 1n, { divPerKeyRaw: WRAP - 1n }, WRAP - 1n],
  ['a huge first reading', 0n, { divPerKeyRaw: WRAP - 1n }, WRAP - 1n],
  ['a huge forfeit', WRAP - 1n, { divPerKeyRaw: WRAP - 9n, forfeitedRaw: WRAP - 8n }, 2n * WRAP - 9n],
])('the whole total follows %s', (_, nearbyRaw, reading, totalRaw) => {
  expect(totalPerKey(nearbyRaw, reading)).toBe(totalRaw);
});
