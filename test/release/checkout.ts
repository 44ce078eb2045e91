import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

/** The modules that are read from a checkout. Each lists every place where a release has kept it. */
const PLACES = {
  system: ['tools/cli/launcher/system.ts', 'tools/launcher/system.ts'],
  builtParts: ['tools/cli/launcher/built-parts.ts', 'tools/launcher/built-parts.ts'],
  cli: ['tools/cli/main.ts', 'tools/cli.ts'],
  client: ['tools/client/index.ts'],
  errors: ['schema/errors.ts'],
  settings: ['schema/settings.ts'],
  operations: ['worker/operations/index.ts'],
  idl: ['program/idl.json'],
  program: ['program/lastbid.so'],
  wrangler: ['wrangler.toml'],
};

export type Checkout = ReturnType<typeof checkoutAt>;

/** A copy of the source with its packages installed: today's, or a release's. */
export function checkoutAt(root: string) {
  function path(part: keyof typeof PLACES): string {
    const found = PLACES[part].map((place) => join(root, place)).find(existsSync);
    if (!found) throw new Error(`${root} has none of ${PLACES[part].join(', ')}.`);
    return found;
  }
  return { root, path, load: (part: keyof typeof PLACES) => import(pathToFileURL(path(part)).href) };
}

export const TODAY = checkoutAt(join(import.meta.dirname, '..', '..'));
