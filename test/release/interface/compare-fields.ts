/** Arguments may only take more, and results may only promise more. */
import fc from 'fast-check';
import { type Field, type Fields, LOWER_BOUNDS, UPPER_BOUNDS } from './snapshot.ts';

const PATTERN_SAMPLES = { seed: 1, numRuns: 500 };

/** Whether every value of the types `inner` is also one of the types `outer`. */
function covers(outer: string, inner: string): boolean {
  const types = outer.split('|');
  const isCovered = (type: string) =>
    types.includes(type) || (type === 'integer' && types.includes('number'));
  return outer === 'any' || inner.split('|').every(isCovered);
}

/** Looks for a text that the released pattern took and today's refuses. */
function lostText(released: Field, pattern: string): string | undefined {
  const texts =
    (released.values as string[]) ??
    fc.sample(fc.stringMatching(new RegExp(released.pattern ?? '^.*$'), { size: 'medium' }), PATTERN_SAMPLES);
  return texts.find((text) => !new RegExp(pattern).test(text));
}

function* narrowings(released: Field, today: Field): Generator<string> {
  if (released.optional && !today.optional) yield 'became required';
  if (!covers(today.type, released.type)) yield `took ${released.type}, and now takes ${today.type}`;
  if (today.values && !released.values) yield `now takes only ${today.values.join(', ')}`;
  yield* lostValues(released, today);
  for (const bound of LOWER_BOUNDS) {
    if (today[bound] > (released[bound] ?? -Infinity)) yield `has a tighter ${bound}: ${today[bound]}`;
  }
  for (const bound of UPPER_BOUNDS) {
    if (today[bound] < (released[bound] ?? Infinity)) yield `has a tighter ${bound}: ${today[bound]}`;
  }
  if (today.pattern && today.pattern !== released.pattern) {
    const lost = lostText(released, today.pattern);
    if (lost !== undefined) yield `has a pattern that refuses ${JSON.stringify(lost)}`;
  }
}

function lostValues({ values = [] }: Field, today: Field): string[] {
  return values
    .filter((value) => today.values?.includes(value) === false)
    .map((value) => `lost the value ${value}`);
}

export function* argumentBreaks(at: string, released: Fields, today: Fields): Generator<string> {
  for (const [path, field] of Object.entries(released)) {
    if (!today[path]) yield `${at}: argument ${path} is gone`;
    else for (const how of narrowings(field, today[path])) yield `${at}: argument ${path} ${how}`;
  }
  for (const [path, field] of Object.entries(today)) {
    // What a new argument holds cannot break a caller who does not send it.
    const parent = path.replace(/\[\]$|(^|\.)[^.]*$/, '');
    const isAskedOfOldCallers =
      !field.optional && !path.endsWith('[]') && (parent === '' || parent in released);
    if (!released[path] && isAskedOfOldCallers) yield `${at}: argument ${path} is new and required`;
  }
}

export function* resultBreaks(at: string, released: Fields, today: Fields): Generator<string> {
  for (const [path, field] of Object.entries(released)) {
    const now = today[path];
    if (!now) {
      yield `${at}: result ${path} is gone`;
      continue;
    }
    if (now.optional && !field.optional) yield `${at}: result ${path} may now be missing`;
    if (!covers(field.type, now.type))
      yield `${at}: result ${path} was ${field.type}, and is now ${now.type}`;
    for (const how of lostValues(field, now)) yield `${at}: result ${path} ${how}`;
  }
}
