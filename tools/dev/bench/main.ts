/** `npm run bench -- [group…]`. docs/performance.md has the method. */
import { cpus } from 'node:os';
import { confirmations } from './confirmations.ts';
import { contested } from './contested.ts';
import { costs } from './costs.ts';
import { type Figure, isMet, rowOf } from './figures.ts';
import { growth } from './growth.ts';
import { lists } from './lists.ts';

const GROUPS = new Map<string, () => Promise<Figure[]>>(
  Object.entries({ confirmations, contested, lists, growth, costs }),
);

const asked = process.argv.slice(2);
const unknown = asked.find((name) => !GROUPS.has(name));
if (unknown) {
  console.error(`There is no group ${unknown}. Choose from: ${[...GROUPS.keys()].join(', ')}.`);
  process.exit(2);
}

console.log(
  `${cpus().length} × ${cpus()[0]?.model}\n\n| Measure | Result | Target | Detail |\n|---|---|---|---|`,
);
for (const [name, measure] of GROUPS) {
  if (asked.length > 0 && !asked.includes(name)) continue;
  for (const figure of await measure()) {
    console.log(rowOf(figure));
    if (!isMet(figure)) process.exitCode = 1;
  }
}
