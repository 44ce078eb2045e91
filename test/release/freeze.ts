// Freezes the release in a checkout: `node test/release/freeze.ts CHECKOUT`. docs/releases.md has the steps.
import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { checkoutAt, TODAY } from './checkout.ts';
import { takeSnapshot } from './interface/take-snapshot.ts';
import { typeCheck } from './interface/type-check.ts';
import { readJson, releaseOf } from './releases.ts';
import { makeState } from './state/make-state.ts';

const [root] = process.argv.slice(2);
if (!root) throw new Error('Usage: node test/release/freeze.ts CHECKOUT');
const checkout = checkoutAt(resolve(root));
const git = (...args: string[]) => execFileSync('git', args, { cwd: root, encoding: 'utf8' }).trim();
if (git('status', '--porcelain', '--untracked-files=no')) throw new Error(`${root} differs from its commit.`);
const commit = git('rev-parse', 'HEAD');
const release = releaseOf(readJson(join(root, 'package.json')).version);

/** Goes through the formatter, which puts each field of the interface on a line of its own. */
function writeJson(file: string, value: object): void {
  const biome = join(TODAY.root, 'node_modules', '.bin', 'biome');
  const input = JSON.stringify({ commit, ...value });
  writeFileSync(
    file,
    execFileSync(biome, ['format', `--stdin-file-path=${file}`], { input, cwd: TODAY.root }),
  );
}

// What is frozen stays frozen: only missing files, and missing parts of the interface, are written.
mkdirSync(release.directory, { recursive: true });
if (!existsSync(release.programFile)) copyFileSync(checkout.path('program'), release.programFile);
if (!existsSync(release.sceneFile))
  writeJson(release.sceneFile, await makeState(checkout, release.stateFile));
const frozen = existsSync(release.interfaceFile) ? readJson(release.interfaceFile) : { commit };
if (frozen.commit !== commit) throw new Error(`Release ${release.version} was frozen at ${frozen.commit}.`);
const added = Object.entries(await takeSnapshot(checkout)).filter(([part]) => !(part in frozen));
if (added.length > 0) writeJson(release.interfaceFile, { ...frozen, ...Object.fromEntries(added) });

const { status, errors } = typeCheck(release.clientProgramFile, checkout);
if (status !== 0) throw new Error(`Write ${release.clientProgramFile} so that it compiles.\n${errors}`);
console.log(`Release ${release.version} is frozen in ${release.directory}.`);
