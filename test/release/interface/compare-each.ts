/** The walks that every part of a comparison shares. */

/** Compares each released entry with today's of the same name, or reports it as gone. */
export function* each<Entry>(
  kind: string,
  released: Record<string, Entry>,
  today: Record<string, Entry>,
  compare: (at: string, released: Entry, today: Entry) => Iterable<string>,
): Generator<string> {
  for (const [name, entry] of Object.entries(released)) {
    if (Object.hasOwn(today, name)) yield* compare(`${kind} ${name}`, entry, today[name]);
    else yield `${kind} ${name} is gone`;
  }
}

export function changed(at: string, released: unknown, today: unknown): string[] {
  return released === today ? [] : [`${at} was ${released}, and is now ${today}`];
}

export function lost(at: string, released: string[], today: string[]): string[] {
  return released.filter((name) => !today.includes(name)).map((name) => `${at} ${name} is gone`);
}
