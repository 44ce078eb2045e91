import { expect, test } from 'vitest';
import { z } from 'zod';
import { argumentBreaks, resultBreaks } from './compare-fields.ts';
import { fieldsOfSchema } from './fields.ts';

const fieldsOf = (shape) => fieldsOfSchema(z.toJSONSchema(z.object(shape), { io: 'input' }));
const text = z.string();
const digits = text.regex(/^\d{1,40}$/);

type Change = [title: string, released: object, today: object, breaks: string[]];

test.each<Change>([
  ['is gone', { a: text.optional() }, {}, ['a is gone']],
  ['becomes required', { a: text.optional() }, { a: text }, ['a became required']],
  ['is new and required', {}, { a: z.object({ b: text }) }, ['a is new and required']],
  ['gains a required part', { a: z.object({}) }, { a: z.object({ b: text }) }, ['a.b is new and required']],
  ['changes type', { a: text }, { a: z.boolean() }, ['a took string, and now takes boolean']],
  ['drops null', { a: text.nullable() }, { a: text }, ['a took null|string, and now takes string']],
  [
    'changes its items',
    { a: text.array() },
    { a: z.boolean().array() },
    ['a[] took string, and now takes boolean'],
  ],
  ['loses a value', { a: z.enum(['x', 'y']) }, { a: z.enum(['x']) }, ['a lost the value y']],
  ['becomes a choice', { a: text }, { a: z.enum(['x']) }, ['a now takes only x']],
  ['raises its minimum', { a: z.int().min(0) }, { a: z.int().min(1) }, ['a has a tighter minimum: 1']],
  ['lowers its maximum', { a: z.int().max(9) }, { a: z.int().max(8) }, ['a has a tighter maximum: 8']],
  ['gains a length limit', { a: text }, { a: text.max(9) }, ['a has a tighter maxLength: 9']],
  [
    'narrows its pattern',
    { a: digits },
    { a: text.regex(/^\d{1,20}$/) },
    [expect.stringContaining('a has a pattern')],
  ],
  ['gains a pattern', { a: text }, { a: digits }, [expect.stringContaining('a has a pattern')]],
  ['is new and optional', {}, { a: z.object({ b: text, c: text.array() }).optional() }, []],
  ['becomes optional', { a: text }, { a: text.optional() }, []],
  ['takes another type too', { a: digits }, { a: z.union([digits, z.boolean()]) }, []],
  ['gains a value', { a: z.enum(['x']) }, { a: z.enum(['x', 'y']) }, []],
  ['widens its range', { a: z.int().min(1).max(8) }, { a: z.number() }, []],
  ['widens its pattern', { a: digits }, { a: text.regex(/^(\d{1,40}|all)$/) }, []],
])('an argument that %s', (_title, released, today, breaks) => {
  const found = [...argumentBreaks('it', fieldsOf(released), fieldsOf(today))];
  expect(found.map((line) => line.replace('it: argument ', ''))).toEqual(breaks);
});

test.each<Change>([
  ['is gone', { a: text }, {}, ['a is gone']],
  [
    'is gone from the items of a list',
    { a: z.object({ b: text }).array() },
    { a: z.object({}).array() },
    ['a[].b is gone'],
  ],
  [
    'changes type in a map',
    { a: z.record(text, text) },
    { a: z.record(text, z.number()) },
    ['a.* was string, and is now number'],
  ],
  ['changes type', { a: text }, { a: z.number() }, ['a was string, and is now number']],
  ['may be null', { a: text }, { a: text.nullable() }, ['a was string, and is now null|string']],
  ['may be anything', { a: text }, { a: z.unknown().nonoptional() }, ['a was string, and is now any']],
  ['becomes optional', { a: text }, { a: text.optional() }, ['a may now be missing']],
  [
    'is missing from a new variant',
    { a: z.object({ b: text }) },
    { a: z.union([z.object({ b: text }), z.object({ c: text })]) },
    ['a.b may now be missing'],
  ],
  ['loses a value', { a: z.enum(['x', 'y']) }, { a: z.enum(['x']) }, ['a lost the value y']],
  ['is new', { a: z.object({}) }, { a: z.object({ b: text }), c: text }, []],
  ['is now always there', { a: text.nullish() }, { a: text }, []],
  ['is now a whole number', { a: z.number() }, { a: z.int() }, []],
  ['gains a value', { a: z.enum(['x']) }, { a: z.enum(['x', 'y']) }, []],
])('a result field that %s', (_title, released, today, breaks) => {
  const found = [...resultBreaks('it', fieldsOf(released), fieldsOf(today))];
  expect(found.map((line) => line.replace('it: result ', ''))).toEqual(breaks);
});
