/** Each case changes one thing in a copy of the first release's snapshot. */
import { expect, test } from 'vitest';
import { readJson, releaseOf } from '../releases.ts';
import { breaksBetween } from './compare.ts';
import type { Snapshot } from './snapshot.ts';

const released: Snapshot = readJson(releaseOf('0.1.0').interfaceFile);
const LIST = 'GET /v1/games';
const WINNERS = 'GET /v1/winners';

type Case = [title: string, change: (today: Snapshot) => unknown];

function breaksAfter(change: Case[1]): string[] {
  const today = structuredClone(released);
  change(today);
  return breaksBetween(released, today);
}

const set = Object.assign;

test.each<Case>([
  [`route ${WINNERS} is gone`, ({ routes }) => delete routes[WINNERS]],
  ['name was list_games', ({ routes }) => set(routes[LIST], { name: 'games' })],
  ['error was', ({ routes }) => set(routes[LIST], { error: 'failed' })],
  ['access by none is gone', ({ routes }) => set(routes[LIST], { access: ['apiKey'] })],
  ['now refuses unknown fields', ({ routes }) => set(routes[LIST], { ignoresUnknownFields: false })],
  [`route ${LIST}: argument cursor is gone`, ({ routes }) => delete routes[LIST].arguments.cursor],
  [
    'limit no longer takes the samples digits1',
    ({ routes }) => set(routes[LIST].accepts, { limit: 'number1' }),
  ],
  ['default of limit was', ({ routes }) => set(routes[LIST].defaults, { limit: '1' })],
  [`route ${WINNERS}: result winners is gone`, ({ routes }) => delete routes[WINNERS].result.winners],
  ['reply Error: result reason is gone', ({ replies }) => delete replies.Error.reason],
  ['tool play is gone', ({ tools }) => delete tools.play],
  [
    'tool play: argument api_key became required',
    ({ tools }) => delete tools.play.arguments.api_key.optional,
  ],
  ['tool rotate_key: result api_key is gone', ({ tools }) => set(tools.rotate_key, { result: {} })],
  [`resource ${released.resources[0]} is gone`, ({ resources }) => resources.shift()],
  [
    'GET /docs: status was 200, and is now 404',
    ({ exchanges }) => set(exchanges['GET /docs'], { status: 404 }),
  ],
  [
    'content type was text/event-stream',
    ({ exchanges }) => set(exchanges['GET /v1/stream/tower'], { contentType: 'text/plain' }),
  ],
  ['GET /v1/ws: result data is gone', ({ exchanges }) => delete exchanges['GET /v1/ws'].result.data],
  ['message webhook settle is gone', ({ messages }) => delete messages['webhook settle']],
  [
    'tower bid: result data.data.gameSeq is gone',
    ({ messages }) => delete messages['/v1/stream/tower bid']['data.data.gameSeq'],
  ],
  ['request header Authorization is gone', ({ inputs }) => inputs['request header'].shift()],
  ['bridge variable FOMOX402_API_KEY is gone', ({ inputs }) => inputs['bridge variable'].pop()],
  ['reason expired is gone', ({ reasons }) => delete reasons.expired],
  ['reason expired: status was 409, and is now 410', ({ reasons }) => set(reasons.expired, { status: 410 })],
  ['reason expired: retriable was false', ({ reasons }) => set(reasons.expired, { retriable: true })],
  ['reason expired: code was 2', ({ reasons }) => set(reasons.expired, { code: 3 })],
  ['setting DNS_URL is gone', ({ settings }) => delete settings.DNS_URL],
  ['setting ADMIN_KEY became required', ({ settings }) => set(settings.ADMIN_KEY, { required: true })],
  [
    'setting MORE is new and required',
    ({ settings }) => set(settings, { MORE: { required: true, accepts: '' } }),
  ],
  ['setting TX_VERSION: default was 1', ({ settings }) => set(settings.TX_VERSION, { default: '0' })],
  ['TX_VERSION no longer takes the samples 0', ({ settings }) => set(settings.TX_VERSION, { accepts: '1' })],
  ['command doctor is gone', ({ commands }) => delete commands.doctor],
  ['command dev: flag --state is gone', ({ commands }) => delete commands.dev.flags['--state']],
  ['--port: default was 8787', ({ commands }) => set(commands.dev.flags, { '--port': '80' })],
  [
    'command dev: line bare now fails on --state',
    ({ commands }) => commands.dev.refused.bare.push('--state'),
  ],
  ['package bins: lastbid is gone', (today) => today.package.bins.pop()],
  [
    'package exports: verifyWebhook is gone',
    ({ package: { exports } }) => exports.splice(exports.indexOf('verifyWebhook'), 1),
  ],
  ['instruction placeBid is gone', ({ program }) => delete program.instructions.placeBid],
])('it reports: %s', (report, change) => {
  expect(breaksAfter(change)).toEqual([expect.stringContaining(report)]);
});

test.each<Case>([
  ['no change', () => {}],
  ['a new route', ({ routes }) => set(routes, { 'GET /more': routes[LIST] })],
  ['a new way in', ({ routes }) => routes[LIST].access.push('apiKey')],
  [
    'a new optional argument',
    ({ routes }) => set(routes[LIST].arguments, { more: { type: 'string', optional: true } }),
  ],
  [
    'a new spelling',
    ({ routes }) => set(routes[LIST].accepts, { limit: `${routes[LIST].accepts.limit} ALL` }),
  ],
  ['a new result field', ({ routes }) => set(routes[LIST].result, { more: { type: 'string' } })],
  ['a new tool', ({ tools }) => set(tools, { more: tools.play })],
  ['a new reason', ({ reasons }) => set(reasons, { more: reasons.expired })],
  ['a new optional setting', ({ settings }) => set(settings, { MORE: settings.DNS_URL })],
  [
    'a default for a required setting',
    ({ settings }) => set(settings.NETWORK, { required: undefined, default: 'devnet' }),
  ],
  ['a new command', ({ commands }) => set(commands, { more: commands.dev })],
  ['a new flag', ({ commands }) => set(commands.dev.flags, { '--more': null })],
  ['a new method of the client', (today) => today.package.exports.push('Lastbid.more')],
])('it allows %s', (_title, change) => {
  expect(breaksAfter(change)).toEqual([]);
});
