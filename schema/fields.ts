/** The fields that operations take. Each accepts the spellings that mean one thing, and refuses the rest by name. */
import { type Address, isAddress } from '@solana/kit';
import { z } from 'zod';
import { U64_MAX } from './limits.ts';

function expected(what: string): { error: (issue: { input?: unknown }) => string } {
  return {
    error: ({ input }) =>
      input === undefined
        ? `is required: ${what}`
        : `must be ${what}, not ${JSON.stringify(input).slice(0, 60)}`,
  };
}

function trimmed(value: unknown): unknown {
  return typeof value === 'string' ? value.trim() : value;
}

export function integer(min: number, max: number) {
  const range = expected(`a whole number from ${min} to ${max}`);
  return z.preprocess(
    (value) => (typeof value === 'string' && /^\s*-?\d{1,16}\s*$/.test(value) ? Number(value) : value),
    z.int(range).min(min, range).max(max, range),
  );
}

const RAW_UNITS = expected('raw units in plain digits, such as "1000" (as a string from 2^53 up)');

export const amount = z.preprocess(
  (value) => (Number.isSafeInteger(value) ? String(value) : trimmed(value)),
  z
    .string(RAW_UNITS)
    .regex(/^\d{1,40}$/, RAW_UNITS)
    .transform((digits) => BigInt(digits))
    .refine((value) => value <= U64_MAX, `must be at most ${U64_MAX}`),
);

export const positiveAmount = amount.refine((value) => value > 0n, 'must be at least 1');

/** An amount, or one word in any case. */
export function amountOr<const Word extends string>(word: Word) {
  const what = expected(`raw units in plain digits, such as "1000", or "${word}"`);
  return z.preprocess(
    (value) =>
      typeof value === 'string'
        ? value.trim().toLowerCase()
        : Number.isSafeInteger(value)
          ? String(value)
          : value,
    z
      .string(what)
      .regex(new RegExp(`^(\\d{1,40}|${word})$`), what)
      .transform((text) => (text === word ? word : BigInt(text)))
      .refine((value) => typeof value === 'string' || value <= U64_MAX, `must be at most ${U64_MAX}`),
  );
}

const SOLANA_ADDRESS = expected('a base58 Solana address');

export const address = z.preprocess(
  trimmed,
  z
    .string(SOLANA_ADDRESS)
    .refine((text): boolean => isAddress(text), SOLANA_ADDRESS)
    .transform((text) => text as Address),
);

export function choice<const T extends readonly [string, ...string[]]>(values: T) {
  return z.preprocess(
    (value) => (typeof value === 'string' ? value.trim().toLowerCase() : value),
    z.enum(values, expected(`one of ${values.join(', ')}`)),
  );
}

/** A word from `words` in any case, or an address, whose case matters. */
export function addressOr<const T extends readonly string[]>(words: T) {
  const what = expected(`${words.map((word) => `"${word}"`).join(', ')} or a mint's address`);
  return z.preprocess(
    (value) =>
      typeof value === 'string'
        ? (words.find((word) => word === value.trim().toLowerCase()) ?? value.trim())
        : value,
    z
      .string(what)
      .refine((text): boolean => words.includes(text) || isAddress(text), what)
      .transform((text) => text as T[number] | Address),
  );
}

const FLAG_SPELLINGS = new Map([
  ['true', true],
  ['1', true],
  ['false', false],
  ['0', false],
]);

export const flag = z.preprocess(
  (value) =>
    typeof value === 'object' ? value : (FLAG_SPELLINGS.get(String(value).trim().toLowerCase()) ?? value),
  z.boolean(expected('true or false')),
);

export function text(maxLength: number) {
  const what = expected(`text of 1 to ${maxLength} characters`);
  return z.preprocess(
    (value) => (Number.isSafeInteger(value) ? String(value) : trimmed(value)),
    z.string(what).min(1, what).max(maxLength, what),
  );
}

export const gameId = integer(1, Number.MAX_SAFE_INTEGER).describe("The game's id.");

export const cursor = integer(0, Number.MAX_SAFE_INTEGER)
  .optional()
  .describe('next_cursor of the page before.');

export function limit(fallback: number, max: number) {
  return integer(1, max).default(fallback).describe('The most items to return.');
}
