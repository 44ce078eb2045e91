import { expect, test } from 'vitest';
import { programBreaks } from './compare-program.ts';
import { readProgram } from './read-program.ts';

const number = (format: string) => ({ kind: 'numberTypeNode', format, endian: 'le' });
const field = (name: string, format: string, value?: number) => ({
  name,
  type: number(format),
  defaultValue: { number: value },
});
const reserved = (size: number) => ({ name: 'reserved', type: { kind: 'fixedSizeTypeNode', size } });

/** A small IDL, and its parts by name for a test to change. */
function sample() {
  const game = [field('discriminator', 'u8', 2), field('version', 'u8', 1), reserved(8), field('pot', 'u64')];
  const bid = {
    name: 'bid',
    arguments: [field('discriminator', 'u8', 0), field('amount', 'u64')] as object[],
    accounts: [
      { name: 'funder', isSigner: true },
      { name: 'game' },
      { name: 'mint', isOptional: true },
    ] as Record<string, unknown>[],
  };
  const events = ['created', 'settled'].map((name) => ({ name, struct: { fields: [field('seq', 'u64')] } }));
  const program = {
    accounts: [{ name: 'game', data: { fields: game } }],
    instructions: [bid],
    definedTypes: [{ name: 'event', type: { variants: events } }],
    pdas: [{ name: 'game', seeds: [{ value: { string: 'game' } }, { type: number('u64') }] }],
    errors: [{ name: 'expired', code: 6002 }],
  };
  return { program, game, bid, events };
}

type Parts = ReturnType<typeof sample>;

function breaksAfter(change: (parts: Parts) => unknown): string[] {
  const today = sample();
  change(today);
  return [...programBreaks(readProgram(sample()), readProgram(today))];
}

test.each<[string, (parts: Parts) => unknown]>([
  ['account game is gone', ({ program }) => program.accounts.pop()],
  ['account game: size was 18, and is now 19', ({ game }) => game.push(field('more', 'u8'))],
  ['account game: field pot was 10 u64, and is now 2 u64', ({ game }) => game.splice(2, 2, game[3], game[2])],
  [
    'account game: field pot was 10 u64, and is now 10 i64',
    ({ game }) => game.splice(3, 1, field('pot', 'i64')),
  ],
  ['account game: field pot is gone', ({ game }) => game.splice(2, 2, reserved(16))],
  ['instruction bid is gone', ({ program }) => program.instructions.pop()],
  [
    'instruction bid: field discriminator was 0 u8 = 0, and is now 0 u8 = 1',
    ({ bid }) => bid.arguments.splice(0, 1, field('discriminator', 'u8', 1)),
  ],
  ['instruction bid: size was 9, and is now 10', ({ bid }) => bid.arguments.push(field('more', 'u8'))],
  ['instruction bid: account mint is no longer at 2', ({ bid }) => bid.accounts.pop()],
  [
    'instruction bid: account game must now sign',
    ({ bid }) => Object.assign(bid.accounts[1], { isSigner: true }),
  ],
  [
    'instruction bid: account game must now be writable',
    ({ bid }) => Object.assign(bid.accounts[1], { isWritable: true }),
  ],
  ['instruction bid: account mint became required', ({ bid }) => delete bid.accounts[2].isOptional],
  ['instruction bid: account more is new and required', ({ bid }) => bid.accounts.push({ name: 'more' })],
  ['event settled is gone', ({ events }) => events.pop()],
  [
    'event settled: field discriminator was 0 u8 = 1, and is now 0 u8 = 2',
    ({ events }) => events.splice(1, 0, { ...events[0], name: 'more' }),
  ],
  [
    'event created: field seq was 1 u64, and is now 2 u64',
    ({ events }) => events[0].struct.fields.unshift(field('more', 'u8')),
  ],
  ['seeds of game was game u64, and is now game', ({ program }) => program.pdas[0].seeds.pop()],
  ['program error expired was 6002, and is now 6003', ({ program }) => program.errors[0].code++],
])('it reports: %s', (report, change) => {
  expect(breaksAfter(change)).toEqual([report]);
});

test.each<[string, (parts: Parts) => unknown]>([
  ['a meaning for reserved bytes', ({ game }) => game.splice(2, 1, field('more', 'u16'), reserved(6))],
  ['a higher version byte', ({ game }) => game.splice(1, 1, field('version', 'u8', 2))],
  ['a new instruction', ({ program, bid }) => program.instructions.push({ ...bid, name: 'more' })],
  ['an optional last account', ({ bid }) => bid.accounts.push({ name: 'more', isOptional: true })],
  [
    'a last argument that may be left off',
    ({ bid }) =>
      bid.arguments.push({ name: 'more', type: { kind: 'remainderOptionTypeNode', item: number('u8') } }),
  ],
  [
    'a signature that is no longer needed',
    ({ bid }) => Object.assign(bid.accounts[0], { isSigner: 'either' }),
  ],
  ['a new last event', ({ events }) => events.push({ ...events[0], name: 'more' })],
  ['a new last field of an event', ({ events }) => events[0].struct.fields.push(field('more', 'u8'))],
  ['a new error', ({ program }) => program.errors.push({ name: 'more', code: 6003 })],
])('it allows %s', (_title, change) => {
  expect(breaksAfter(change)).toEqual([]);
});
