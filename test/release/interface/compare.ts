import { changed, each, lost } from './compare-each.ts';
import { argumentBreaks, resultBreaks } from './compare-fields.ts';
import { programBreaks } from './compare-program.ts';
import type { Command, Exchange, Route, Setting, Snapshot, Tool } from './snapshot.ts';

function refusedSamples(at: string, released: string, today: string): string[] {
  const refused = released.split(' ').filter((name) => name && !today.split(' ').includes(name));
  return refused.length > 0 ? [`${at} no longer takes the samples ${refused.join(', ')}`] : [];
}

function* routeBreaks(at: string, released: Route, today: Route): Generator<string> {
  yield* changed(`${at}: name`, released.name, today.name);
  yield* changed(`${at}: error`, released.error, today.error);
  yield* lost(`${at}: access by`, released.access, today.access);
  if (released.ignoresUnknownFields && !today.ignoresUnknownFields) yield `${at} now refuses unknown fields`;
  yield* argumentBreaks(at, released.arguments, today.arguments);
  for (const [name, samples] of Object.entries(released.accepts)) {
    if (name in today.accepts) yield* refusedSamples(`${at}: argument ${name}`, samples, today.accepts[name]);
  }
  yield* each(`${at}: default of`, released.defaults, today.defaults, changed);
  yield* resultBreaks(at, released.result, today.result);
}

function* exchangeBreaks(at: string, released: Exchange, today: Exchange): Generator<string> {
  yield* changed(`${at}: status`, released.status, today.status);
  if (released.contentType) yield* changed(`${at}: content type`, released.contentType, today.contentType);
  yield* resultBreaks(at, released.result ?? {}, today.result ?? {});
}

function* settingBreaks(at: string, released: Setting, today: Setting): Generator<string> {
  if (today.required && !released.required) yield `${at} became required`;
  else if (released.default !== undefined) yield* changed(`${at}: default`, released.default, today.default);
  yield* refusedSamples(at, released.accepts, today.accepts);
}

function* commandBreaks(at: string, released: Command, today: Command): Generator<string> {
  yield* each(`${at}: flag`, released.flags, today.flags, (flag, was, now) =>
    was === null ? [] : changed(`${flag}: default`, was, now),
  );
  yield* each(`${at}: line`, released.refused, today.refused, (line, was, now) =>
    now.filter((flag) => !was.includes(flag)).map((flag) => `${line} now fails on ${flag}`),
  );
}

const resultOf = ({ result }: Tool, { routes }: Snapshot) =>
  typeof result === 'string' ? routes[result].result : result;

/** One sentence for each way in which `today` could break a user of `released`. Additions give none. */
export function breaksBetween(released: Snapshot, today: Snapshot): string[] {
  const newSettings = Object.entries(today.settings).filter(([name]) => !(name in released.settings));
  return [
    ...each('route', released.routes, today.routes, routeBreaks),
    ...each('reply', released.replies, today.replies, resultBreaks),
    ...each('tool', released.tools, today.tools, (at, was, now) => [
      ...argumentBreaks(at, was.arguments, now.arguments),
      ...resultBreaks(at, resultOf(was, released), resultOf(now, today)),
    ]),
    ...lost('resource', released.resources, today.resources),
    ...each('request', released.exchanges, today.exchanges, exchangeBreaks),
    ...each('message', released.messages, today.messages, resultBreaks),
    ...Object.entries(released.inputs).flatMap(([kind, names]) => lost(kind, names, today.inputs[kind])),
    ...each('reason', released.reasons, today.reasons, (at, was, now) => each(`${at}:`, was, now, changed)),
    ...each('setting', released.settings, today.settings, settingBreaks),
    ...newSettings
      .filter(([, { required }]) => required)
      .map(([name]) => `setting ${name} is new and required`),
    ...each('command', released.commands, today.commands, commandBreaks),
    ...each('package', released.package, today.package, (at, was, now) => lost(`${at}:`, was, now)),
    ...programBreaks(released.program, today.program),
  ];
}
