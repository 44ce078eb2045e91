/** The rate at which a list of 100 games is served, against a Worker that only returns the same bytes. */
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import autocannon from 'autocannon';
import { readWranglerConfig } from '../../cli/launcher/wrangler-config.ts';
import { ROOT } from '../../cli/package-files.ts';
import { bundleWorker } from '../build/worker.ts';
import { type Arena, withArena } from './arena.ts';
import { type Figure, median } from './figures.ts';

const GAMES = 100;
const ROUNDS = 11;

async function bareBundle(directory: string, body: string): Promise<string> {
  const classes = readWranglerConfig().durable_objects.bindings.map(
    ({ class_name }) => `export class ${class_name} {}`,
  );
  const source = [
    `import { Hono } from ${JSON.stringify(join(ROOT, 'node_modules/hono/dist/index.js'))};`,
    `const body = ${JSON.stringify(body)};`,
    "export default new Hono().get('/v1/games', (c) => c.body(body, 200, { 'Content-Type': 'application/json' }));",
    ...classes,
  ];
  const [entry, bundle] = [join(directory, 'bare-entry.js'), join(directory, 'bare.js')];
  await writeFile(entry, source.join('\n'));
  await bundleWorker(entry, bundle);
  return bundle;
}

/** `mark` is text that only a reply with the games in it has. */
async function requestsPerSecond(request: autocannon.Options, mark: string): Promise<number> {
  const result = await autocannon({
    ...request,
    connections: 8,
    duration: 1,
    verifyBody: (body) => String(body).includes(mark),
  });
  if (result.non2xx + result.errors + result.mismatches > 0)
    throw new Error(`${request.url} gave a wrong answer under load.`);
  return result.requests.total / result.duration;
}

async function compare(arena: Arena, bare: Arena): Promise<Figure[]> {
  const requests: autocannon.Options[] = [
    { url: `${bare.system.url}/v1/games` },
    { url: `${arena.system.url}/v1/games` },
    {
      url: `${arena.system.url}/mcp`,
      method: 'POST',
      headers: { 'content-type': 'application/json', accept: 'application/json, text/event-stream' },
      body: JSON.stringify({
        jsonrpc: '2.0',
        id: 1,
        method: 'tools/call',
        params: { name: 'list_games', arguments: {} },
      }),
    },
  ];
  const rates = requests.map((): number[] => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, request] of requests.entries())
      rates[index]?.push(await requestsPerSecond(request, `gameId":${GAMES},`));
  }
  const [bareRates = [], rest = [], mcp = []] = rates;
  const figure = (measure: string, own: number[], atLeast: number): Figure => ({
    measure: `${measure}, over a bare route`,
    value: median(own.map((rate, round) => rate / (bareRates[round] ?? Number.NaN))),
    unit: '×',
    atLeast,
    detail: `${median(own).toFixed(0)} requests a second against ${median(bareRates).toFixed(0)}`,
  });
  return [figure('`GET /v1/games`', rest, 0.6), figure('MCP `list_games`', mcp, 0.35)];
}

export function lists(): Promise<Figure[]> {
  return withArena({}, async (arena) => {
    const players = await arena.players(GAMES / 10);
    for (let round = 0; round < 10; round++)
      await Promise.all(players.map(async (player) => arena.bid(player, await arena.game(player))));
    const body = await (await fetch(`${arena.system.url}/v1/games`)).text();
    return withArena({ bundle: await bareBundle(arena.system.stateDir, body) }, (bare) =>
      compare(arena, bare),
    );
  });
}
