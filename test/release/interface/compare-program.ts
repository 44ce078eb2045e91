/** A released client must still be able to build each instruction, and to read each account and event. */
import { changed, each } from './compare-each.ts';
import type { Layout, Program, Slot } from './snapshot.ts';

const fieldBreaks = (at: string, released: Layout, today: Layout) =>
  each(`${at}: field`, released.fields, today.fields, changed);

/** New fields have to come out of reserved bytes. An event has none, and may grow at its end. */
function* fixedLayoutBreaks(at: string, released: Layout, today: Layout): Generator<string> {
  yield* changed(`${at}: size`, released.size, today.size);
  yield* fieldBreaks(at, released, today);
}

function* slotBreaks(at: string, released: Slot[], today: Slot[]): Generator<string> {
  for (const [index, slot] of released.entries()) {
    const now = today[index];
    if (now?.name !== slot.name) {
      yield `${at}: account ${slot.name} is no longer at ${index}`;
      continue;
    }
    if (now.signer && !slot.signer) yield `${at}: account ${slot.name} must now sign`;
    if (now.writable && !slot.writable) yield `${at}: account ${slot.name} must now be writable`;
    if (slot.optional && !now.optional) yield `${at}: account ${slot.name} became required`;
  }
  for (const { name, optional } of today.slice(released.length)) {
    if (!optional) yield `${at}: account ${name} is new and required`;
  }
}

export function* programBreaks(released: Program, today: Program): Generator<string> {
  yield* each('account', released.accounts, today.accounts, fixedLayoutBreaks);
  yield* each('instruction', released.instructions, today.instructions, function* (at, was, now) {
    yield* fixedLayoutBreaks(at, was, now);
    yield* slotBreaks(at, was.accounts, now.accounts);
  });
  yield* each('event', released.events, today.events, fieldBreaks);
  yield* each('seeds of', released.seeds, today.seeds, changed);
  yield* each('program error', released.errors, today.errors, changed);
}
