import { spawnSync } from 'node:child_process';
import {
  copyFileSync,
  globSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ROOT } from '../tools/cli/package-files.ts';

const OBJECTS = readdirSync(join(ROOT, 'durable-objects')).filter(
  (name) => !['core', 'money'].includes(name),
);

const REFUSED = [
  // The linter's settings name each object, so a new one fails here until it is added there.
  ...OBJECTS.flatMap((name) => [
    [`worker/past-${name}.ts`, `durable-objects/${name}/inner.ts`],
    [`durable-objects/money/past-${name}.ts`, `durable-objects/${name}/inner.ts`],
  ]),
  ['schema/a.ts', 'program/client/b.ts'],
  ['program/chain/c.ts', 'durable-objects/core/d.ts'],
  ['durable-objects/core/jobs/e.ts', 'worker/f.ts'],
  ['durable-objects/lobby/client.ts', 'worker/f.ts'],
  ['durable-objects/core/w.ts', 'durable-objects/money/q.ts'],
  ['worker/rest/g.ts', 'tools/client/h.ts'],
  ['tools/cli/i.ts', 'tools/dev/j.ts'],
  ['tools/dev/k.ts', 'test/harness/l.ts'],
  ['worker/operations/games/m.ts', 'durable-objects/game/bids/n.ts'],
  ['tools/dev/o.ts', 'durable-objects/game/game-object.ts'],
  ['durable-objects/game/events/p.ts', 'durable-objects/tower/floors.ts'],
  ['durable-objects/money/q.ts', 'durable-objects/agent/limits.ts'],
  ['durable-objects/pilot/client.ts', 'durable-objects/pilot/logbook.ts'],
];
const ALLOWED = [
  ['worker/operations/tower/r.ts', 'durable-objects/tower/client.ts'],
  ['worker/operations/admin/s.ts', 'worker/operations/tower/r.ts'],
  ['durable-objects/game/bids/t.ts', 'durable-objects/agent/client.ts'],
  ['durable-objects/game/bids/u.ts', 'durable-objects/game/events/v.ts'],
  ['worker/index.ts', 'durable-objects/game/game-object.ts'],
];
const CIRCLE = [
  ['schema/x.ts', 'schema/y.ts'],
  ['schema/y.ts', 'schema/x.ts'],
];

let directory;
let complaints;

// The project's own linter settings, on a tree of files that each import one type.
beforeAll(() => {
  directory = mkdtempSync(join(tmpdir(), 'lastbid-imports-'));
  const write = (path, text) => {
    mkdirSync(dirname(join(directory, path)), { recursive: true });
    writeFileSync(join(directory, path), text);
  };
  const pairs = [...REFUSED, ...ALLOWED, ...CIRCLE];
  for (const [, to] of pairs) write(to, 'export type T = 1;\n');
  for (const [from, to] of pairs) {
    const path = relative(dirname(from), to).replace(/^(?!\.)/, './');
    write(from, `import type { T as U } from '${path}';\n\nexport type T = U[];\n`);
  }
  copyFileSync(join(ROOT, 'biome.json'), join(directory, 'biome.json'));
  const biome = join(ROOT, 'node_modules/@biomejs/biome/bin/biome');
  const args = [biome, 'lint', '--vcs-enabled=false', '--reporter=github', '--max-diagnostics=none'];
  const { stdout } = spawnSync(process.execPath, args, { cwd: directory, encoding: 'utf8' });
  complaints = (file) =>
    [...stdout.matchAll(/^::error title=\S*\/(\w+),file=([^,]+)/gm)]
      .filter(([, , path]) => path.endsWith(file))
      .map(([, rule]) => rule);
});

afterAll(() => rmSync(directory, { recursive: true, force: true }));

test.each(REFUSED)('the linter refuses %s an import of %s', (from) => {
  expect(complaints(from)).toEqual(['noRestrictedImports']);
});

test.each(ALLOWED)('the linter lets %s import %s', (from) => {
  expect(complaints(from)).toEqual([]);
});

test('the linter refuses a circle, even of types alone', () => {
  expect(complaints('schema/x.ts')).toEqual(['noImportCycles']);
});

test('no deployed file imports through `import()`, whose types the linter does not follow', () => {
  const files = globSync('{worker,durable-objects,program/{client,chain},schema}/**/*.{ts,tsx}', {
    cwd: ROOT,
  });
  expect(files.length).toBeGreaterThan(100);
  expect(files.filter((file) => /\bimport\(\s*'\./.test(readFileSync(join(ROOT, file), 'utf8')))).toEqual([]);
});
